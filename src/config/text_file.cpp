#include "config/text_file.h"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstring>

#include "camera/file_descriptor.h"

namespace tellonav {
namespace {

using namespace std::string_view_literals;

std::string from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t i) -> unsigned {
    const auto first = static_cast<unsigned char>(bytes[i]);
    const auto second = static_cast<unsigned char>(bytes[i + 1]);
    return big_endian ? first * 256U + second : second * 256U + first;
  };
  std::string text;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    unsigned code = unit(i);
    if (code >= 0xD800 && code < 0xDC00 && i + 3 < bytes.size()) {
      i += 2;
      code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit(i) & 0x3FFU);
    }
    const unsigned tail = code < 0x80 ? 0 : (code < 0x800 ? 1 : (code < 0x10000 ? 2 : 3));
    text += static_cast<char>((tail == 0 ? 0 : 0xFF80U >> tail) | (code >> (6 * tail)));
    for (unsigned k = tail; k-- > 0;) text += static_cast<char>(0x80U | ((code >> (6 * k)) & 0x3FU));
  }
  return text;
}

}  // namespace

InputError::InputError(const std::string& file, int line, const std::string& message)
    : std::runtime_error(fmt::format("{}:{}: {}", file, line, message)) {}

TextFile decode_text(std::string name, std::string_view bytes) {
  std::string wide;
  if (bytes.size() >= 2) {
    const bool big_endian = bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0);
    if (big_endian || bytes.starts_with("\xFF\xFE") || bytes[1] == 0) bytes = wide = from_utf16(bytes, big_endian);
  }
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kPlain{
      {{"\r\n", "\n"}, {"\r", "\n"}, {"\xEF\xBB\xBF", ""}, {"\xC2\xA0", " "}, {"\xE2\x88\x92", "-"}, {"\x1A", ""}}};
  TextFile file{std::move(name), {}};
  file.text.reserve(bytes.size());
  while (!bytes.empty()) {
    if (bytes[0] == 0) {
      throw InputError(file.name, 1 + static_cast<int>(std::count(file.text.begin(), file.text.end(), '\n')),
                       "this is not a text file. Save it as plain UTF-8 text.");
    }
    if (bytes.starts_with("```") && (file.text.empty() || file.text.back() == '\n')) {  // Pasted from Markdown.
      bytes.remove_prefix(std::min(bytes.find_first_of("\r\n"), bytes.size()));
      continue;
    }
    const bool ordinary = bytes[0] >= ' ' && bytes[0] <= '~';
    const auto* odd = ordinary ? kPlain.end() : std::find_if(kPlain.begin(), kPlain.end(), [&](const auto& pair) {
      return bytes.starts_with(pair.first);
    });
    file.text += odd == kPlain.end() ? bytes.substr(0, 1) : odd->second;
    bytes.remove_prefix(odd == kPlain.end() ? 1 : odd->first.size());
  }
  return file;
}

std::string read_file(const std::string& path, std::size_t max_bytes) {
  const auto fail = [&] { return InputError(fmt::format("{}: {}. Check the path.", path, std::strerror(errno))); };
  // Opened without blocking, so that a FIFO with no writer reads as empty.
  const FileDescriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  if (!file || ::fcntl(file.get(), F_SETFL, 0) != 0) throw fail();
  std::string bytes;
  std::array<char, 16384> chunk{};
  for (ssize_t got = 0; (got = ::read(file.get(), chunk.data(), chunk.size())) != 0;) {
    if (got < 0) throw fail();
    bytes.append(chunk.data(), got);
    if (bytes.size() > max_bytes) {
      throw InputError(
          fmt::format("{}: the file is over the limit of {} MB. Is it the right one?", path, max_bytes >> 20U));
    }
  }
  return bytes;
}

TextFile read_text_file(const std::string& path, std::size_t max_bytes) {
  return decode_text(path, read_file(path, max_bytes));
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0.0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  return error == std::errc() && end == text.end() && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  return "'" + printable(text.substr(0, kLongest)) + (text.size() > kLongest ? "...'" : "'");
}

std::string printable(std::string_view text) {
  std::string shown;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    // U+0080 to U+009F also steer a terminal.
    const bool is_wide_control = byte == 0xC2 && i + 1 < text.size() && (text[i + 1] & 0xE0) == 0x80;
    shown += byte < ' ' || byte == 0x7F || is_wide_control ? '?' : text[i];
    i += static_cast<std::size_t>(is_wide_control);
  }
  return shown;
}

std::string shell_word(const std::string& text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '/' || c == '_' || c == '-' || c == '@';
  };
  if (std::all_of(text.begin(), text.end(), is_plain)) return text.starts_with('-') ? "./" + text : text;
  std::string quoted = text.starts_with('-') ? "'./" : "'";
  for (const char c : text) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\n");
  return first == std::string_view::npos ? ""sv : text.substr(first, text.find_last_not_of(" \t\n") + 1 - first);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

}  // namespace tellonav
