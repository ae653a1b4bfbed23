// Who may see the page, and who may command the drone and write files.
#pragma once

#include <string>

namespace tellonav::ground {

/// Guards against DNS rebinding: another site can point its own name at this computer, but not an address or localhost.
bool is_direct(const std::string& host_header);

/// 128 random bits, in hexadecimal. Throws std::runtime_error.
std::string new_secret();

/// Its time does not show how much of a guess was right.
bool is_secret(std::string_view guess, std::string_view secret);

/// Whether the request comes from this server's own page.
bool is_own_page(const std::string& host_header, const std::string& origin_header);

}  // namespace tellonav::ground
