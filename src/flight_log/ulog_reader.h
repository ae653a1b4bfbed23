#pragma once

#include <cstring>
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

/// Steps through a ULog's data messages. A log that was cut at any byte reads up to its last whole message.
class UlogReader {
 public:
  /// `bytes` must outlive the reader. Throws LogError unless they start like a ULog.
  explicit UlogReader(std::string_view bytes);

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
    std::string_view name;
    std::map<std::string_view, Field> fields;
  };

  void define(std::string_view text);
  void copy(std::string_view name, void* to, std::size_t size) const;

  std::string_view rest_;
  std::map<std::string_view, Format> formats_;
  std::map<unsigned, const Format*> subscriptions_;
  std::map<std::string_view, std::string_view> info_;
  const Format* format_ = nullptr;
  std::string_view data_;
  bool has_gap_ = false;
  bool torn_ = false;
};

}  // namespace tellonav
