#include "ground/guard.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <stdexcept>

namespace tellonav::ground {

bool is_direct(const std::string& host_header) {
  const std::string name = host_header.substr(0, host_header.find(':'));
  in_addr ignored{};
  return name.empty() || name == "localhost" || name.ends_with(".local") ||
         ::inet_pton(AF_INET, name.c_str(), &ignored) == 1;
}

std::string new_secret() {
  std::array<std::uint64_t, 2> bits{};
  if (::getentropy(bits.data(), sizeof bits) != 0) throw std::runtime_error("the system gives no random numbers.");
  return fmt::format("{:016x}{:016x}", bits[0], bits[1]);
}

bool is_secret(std::string_view guess, std::string_view secret) {
  if (guess.size() != secret.size()) return false;
  unsigned differences = 0;
  for (std::size_t i = 0; i < secret.size(); ++i) differences |= static_cast<unsigned char>(guess[i] ^ secret[i]);
  return differences == 0;
}

bool is_own_page(const std::string& host_header, const std::string& origin_header) {
  return !host_header.empty() && is_direct(host_header) && origin_header == "http://" + host_header;
}

}  // namespace tellonav::ground
