#pragma once

#include <cstring>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace tellonav {

/// The message says what is wrong with the log, without its name.
class LogError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// `before` is that of the bytes before them.
std::uint32_t crc32_of(std::string_view bytes, std::uint32_t before);

/// A log's bytes: in memory, where they must outlive this, or from a function that returns nothing at the end.
struct LogBytes {
  using Next = std::function<std::string_view()>;

  // NOLINTBEGIN(google-explicit-constructor): each is the same log.
  LogBytes(std::string_view bytes);
  LogBytes(const std::string& bytes) : LogBytes(std::string_view(bytes)) {}
  // NOLINTEND(google-explicit-constructor)
  explicit LogBytes(Next source) : next(std::move(source)) {}

  Next next;
};

/// Steps through a ULog's data messages. A log that was cut at any byte reads up to its last whole message.
class UlogReader {
 public:
  /// It holds only a little of the log at a time. Throws LogError unless that starts like a ULog.
  explicit UlogReader(LogBytes bytes);
  UlogReader(const UlogReader&) = delete;
  UlogReader& operator=(const UlogReader&) = delete;

  /// False at the end. Throws LogError.
  bool next();

  /// The current message, if it is a Record. Fields that the log lacks keep their defaults. Throws LogError.
  template <typename Record>
  std::optional<Record> as() const {
    if (format_->name != Record::kName) return std::nullopt;
    Record record;
    record.fields(*this);
    return record;
  }

  /// Empty if the log has no such information so far.
  std::string_view info(const std::string& name) const;
  /// The writer lost messages somewhere before the current one.
  bool has_gap() const { return has_gap_; }
  /// After the end: there were bytes that made no whole message.
  bool is_torn() const { return torn_; }

  /// Of the byte after the current message.
  std::uint64_t offset() const { return offset_; }
  /// The CRC-32 of all that comes before the current message.
  std::uint32_t checksum() const { return checksum_before_; }

  // For records' fields().
  template <typename T>
  void operator()(std::string_view name, T&& value) const {
    if constexpr (std::is_same_v<T, bool&>) {
      std::uint8_t byte = value ? 1 : 0;
      copy(name, &byte, 1);
      value = byte != 0;
    } else if constexpr (std::is_arithmetic_v<std::remove_reference_t<T>>) {
      copy(name, &value, sizeof value);
    } else {
      copy(name, value.data(), value.size_bytes());
    }
  }
  template <typename Enum>
  void choice(std::string_view name, Enum& value, int count) const {
    auto byte = static_cast<std::uint8_t>(value);
    copy(name, &byte, 1);
    if (std::cmp_greater_equal(byte, count))
      throw LogError("it holds an unknown " + std::string(name) + ": it is damaged, or from a newer tellonav.");
    value = static_cast<Enum>(byte);
  }

 private:
  struct Field {
    std::size_t offset;
    std::size_t size;
  };
  struct Format {
    std::string name;
    std::map<std::string, Field, std::less<>> fields;
  };

  void define(std::string_view text);
  void copy(std::string_view name, void* to, std::size_t size) const;

  /// Whether so many bytes are left. It may move them.
  bool has(std::size_t count);
  std::string_view take(std::size_t count);

  LogBytes source_;
  std::string buffer_;
  std::string_view rest_;  // Of the buffer.
  std::uint64_t offset_ = 0;
  std::uint32_t checksum_ = 0;
  std::uint32_t checksum_before_ = 0;
  std::map<std::string, Format, std::less<>> formats_;
  std::map<unsigned, const Format*> subscriptions_;
  std::map<std::string, std::string, std::less<>> info_;
  const Format* format_ = nullptr;
  std::string_view data_;
  bool has_gap_ = false;
  bool torn_ = false;
};

}  // namespace tellonav
