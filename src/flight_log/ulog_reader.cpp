#include "flight_log/ulog_reader.h"

#include <zlib.h>

#include <charconv>

#include "flight_log/ulog_encoder.h"

namespace tellonav {
namespace {

constexpr std::size_t kHeaderBytes = 16;
constexpr std::size_t kMaxDefinitions = 100;  // Of formats, and of keys of information. A limit on memory.

unsigned read_u16(std::string_view bytes) {
  return static_cast<unsigned char>(bytes[0]) + 256U * static_cast<unsigned char>(bytes[1]);
}

/// Of a type such as "double[3]". Zero for a type that these logs never use.
std::size_t size_of(std::string_view type) {
  std::uint16_t count = 1;
  if (const std::size_t bracket = type.find('['); bracket != std::string_view::npos) {
    std::from_chars(type.begin() + bracket + 1, type.end(), count);
    type = type.substr(0, bracket);
  }
  if (type == "bool" || type == "char" || type.ends_with("int8_t")) return count;
  if (type.ends_with("int16_t")) return std::size_t{2} * count;
  if (type == "float" || type.ends_with("int32_t")) return std::size_t{4} * count;
  return type == "double" || type.ends_with("int64_t") ? std::size_t{8} * count : 0;
}

}  // namespace

std::uint32_t crc32_of(std::string_view bytes, std::uint32_t before) {
  return static_cast<std::uint32_t>(::crc32_z(before, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

LogBytes::LogBytes(std::string_view bytes)
    : next([bytes]() mutable {
        const std::string_view part = bytes.substr(0, UINT16_MAX);
        bytes.remove_prefix(part.size());
        return part;
      }) {}

UlogReader::UlogReader(LogBytes bytes) : source_(std::move(bytes)) {
  torn_ = !has(kHeaderBytes);
  if (!rest_.starts_with(kUlogMagic.substr(0, rest_.size())))
    throw LogError("this is not a ULog file. Give a .ulg flight log.");
  take(std::min(kHeaderBytes, rest_.size()));
}

bool UlogReader::has(std::size_t count) {
  for (std::string_view more; rest_.size() < count && !(more = source_.next()).empty();)
    rest_ = buffer_.erase(0, buffer_.size() - rest_.size()).append(more);
  return rest_.size() >= count;
}

std::string_view UlogReader::take(std::size_t count) {
  const std::string_view bytes = rest_.substr(0, count);
  rest_.remove_prefix(count);
  offset_ += count;
  checksum_before_ = std::exchange(checksum_, crc32_of(bytes, checksum_));
  return bytes;
}

void UlogReader::define(std::string_view text) {
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos) return;
  Format format{std::string(text.substr(0, colon)), {}};
  text.remove_prefix(colon + 1);
  std::size_t offset = 0;
  for (std::size_t end = 0; (end = text.find(';')) != std::string_view::npos; text.remove_prefix(end + 1)) {
    const std::string_view field = text.substr(0, end);
    const std::size_t space = field.find(' ');
    const std::size_t size = space == std::string_view::npos ? 0 : size_of(field.substr(0, space));
    if (size == 0 || offset > UINT16_MAX) break;
    format.fields[std::string(field.substr(space + 1))] = {offset, size};
    offset += size;
  }
  if (formats_.size() < kMaxDefinitions) formats_[format.name] = format;
}

bool UlogReader::next() {
  while (has(1)) {
    // After a power cut a file can end in zeros, which make no message type.
    if (!has(3) || !has(3 + read_u16(rest_)) || rest_[2] < 'A' || rest_[2] > 'Z') {
      torn_ = true;
      return false;
    }
    const char type = rest_[2];
    has(3 + read_u16(rest_) + 3);  // With the start of the next message.
    const std::string_view payload = take(3 + read_u16(rest_)).substr(3);
    has_gap_ = has_gap_ || type == 'O';
    if (type == 'F') define(payload);
    if (payload.size() < 3) continue;
    if (type == 'I') {
      const std::string_view key = payload.substr(1, static_cast<unsigned char>(payload[0]));
      if (info_.size() < kMaxDefinitions)
        info_[std::string(key.substr(key.find(' ') + 1))] = payload.substr(1 + key.size());
    } else if (type == 'A') {
      if (const auto format = formats_.find(payload.substr(3)); format != formats_.end()) {
        subscriptions_[read_u16(payload.substr(1))] = &format->second;
      }
    } else if (const auto found = subscriptions_.find(read_u16(payload));
               type == 'D' && found != subscriptions_.end()) {
      // A message that runs into those zeros is not whole either.
      if (!rest_.empty() && rest_.substr(0, 3).find_first_not_of('\0') == std::string_view::npos && rest_.size() >= 3)
        continue;
      format_ = found->second;
      data_ = payload.substr(2);
      return true;
    }
  }
  return false;
}

std::string_view UlogReader::info(const std::string& name) const {
  const auto found = info_.find(name);
  return found == info_.end() ? std::string_view() : found->second;
}

void UlogReader::copy(std::string_view name, void* to, std::size_t size) const {
  const auto field = format_->fields.find(name);
  if (field == format_->fields.end()) return;
  if (field->second.size != size || field->second.offset + size > data_.size()) {
    throw LogError("a message does not match its format: the log is damaged. Copy it from the drone again.");
  }
  std::memcpy(to, data_.data() + field->second.offset, size);
}

}  // namespace tellonav
