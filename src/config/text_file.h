// The one place where users' text is read and decoded.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace tellonav {

/// Bad input: "FILE:LINE: what is wrong. What to do." The programs exit with status 2.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  InputError(const std::string& file, int line, const std::string& message);
};

struct TextFile {
  std::string name;
  std::string text;  ///< UTF-8 or a legacy code page, with \n between lines.
};

inline constexpr std::size_t kMaxDocumentBytes = 2U << 20U;

/// Undoes byte-order marks, UTF-16, CR and CRLF, no-break spaces and typographic minus signs. Throws InputError.
TextFile decode_text(std::string name, std::string_view bytes);

/// Throws InputError.
std::string read_file(const std::string& path, std::size_t max_bytes);

/// Reads and decodes a file. Throws InputError.
TextFile read_text_file(const std::string& path, std::size_t max_bytes = kMaxDocumentBytes);

/// A finite number in any of the usual spellings, with nothing around it.
std::optional<double> parse_number(std::string_view text);

/// Users' text for a terminal: each control character becomes a question mark.
std::string printable(std::string_view text);

/// Users' text in quotes for a message: shortened, and without control characters.
std::string in_quotes(std::string_view text);

/// Quotes any path so that a shell takes it as one word.
std::string shell_word(const std::string& text);

std::string_view trimmed(std::string_view text);

std::string lower_case(std::string_view text);

}  // namespace tellonav
