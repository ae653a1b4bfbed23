// PX4's ULog: a header, definitions, then data, as messages of (size, type, payload), little-endian.
#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

namespace tellonav {

static_assert(std::endian::native == std::endian::little);

inline constexpr std::string_view kUlogMagic = "ULog\x01\x12\x35";
inline constexpr std::size_t kMaxInfoBytes = 60000;

/// Appends messages to a string, which allocates only to grow.
class UlogEncoder {
 public:
  explicit UlogEncoder(std::string& out) : out_(&out) {}

  void header(double time_s) {
    out_->append(kUlogMagic).push_back(1);
    put(microseconds(time_s));
    message('B', [&] { out_->append(40, '\0'); });  // No flags.
  }

  void info(std::string_view name, std::string_view text) {
    const std::string key = "char[" + std::to_string(text.size()) + "] " + std::string(name);
    message('I', [&] { out_->append(1, static_cast<char>(key.size())).append(key).append(text); });
  }

  template <typename Record>
  void define() {
    message('F', [&] {
      out_->append(Record::kName).append(":uint64_t timestamp;");
      Describer describer{out_};
      Record().fields(describer);
    });
  }

  void subscribe(std::uint16_t id, std::string_view name) {
    message('A', [&] {
      out_->push_back(0);
      put(id);
      out_->append(name);
    });
  }

  template <typename Record>
  void data(std::uint16_t id, double time_s, Record& record) {
    message('D', [&] {
      put(id);
      put(microseconds(time_s));
      record.fields(*this);
    });
  }

  void text(double time_s, std::initializer_list<std::string_view> parts) {
    message('L', [&] {
      out_->push_back('6');  // Informational.
      put(microseconds(time_s));
      for (const std::string_view part : parts) out_->append(part);
    });
  }

  void dropout(std::uint16_t duration_ms) {
    message('O', [&] { put(duration_ms); });
  }

  // For records' fields().
  template <typename T>
  void operator()(std::string_view /*name*/, T value) {
    if constexpr (std::is_arithmetic_v<T>) {
      put(value);
    } else {
      out_->append(reinterpret_cast<const char*>(value.data()), value.size_bytes());
    }
  }
  template <typename Enum>
  void choice(std::string_view /*name*/, Enum value, int /*count*/) {
    put(static_cast<std::uint8_t>(value));
  }

 private:
  struct Describer {
    std::string* out;

    void add(std::string_view type, std::string_view name) const {
      out->append(type).append(" ").append(name).append(";");
    }
    void operator()(std::string_view name, double /*value*/) const { add("double", name); }
    void operator()(std::string_view name, std::int32_t /*value*/) const { add("int32_t", name); }
    void operator()(std::string_view name, std::int64_t /*value*/) const { add("int64_t", name); }
    void operator()(std::string_view name, bool /*value*/) const { add("bool", name); }
    void operator()(std::string_view name, std::span<double> v) const {
      add("double[" + std::to_string(v.size()) + "]", name);
    }
    void operator()(std::string_view name, std::span<float> v) const {
      add("float[" + std::to_string(v.size()) + "]", name);
    }
    void operator()(std::string_view name, std::span<std::int32_t> v) const {
      add("int32_t[" + std::to_string(v.size()) + "]", name);
    }
    void operator()(std::string_view name, std::span<char> v) const {
      add("char[" + std::to_string(v.size()) + "]", name);
    }
    template <typename Enum>
    void choice(std::string_view name, Enum /*value*/, int /*count*/) const {
      add("uint8_t", name);
    }
  };

  static std::uint64_t microseconds(double time_s) {
    return time_s > 0.0 ? static_cast<std::uint64_t>(time_s * 1e6) : 0;
  }

  template <typename T>
  void put(T value) {
    out_->append(reinterpret_cast<const char*>(&value), sizeof value);
  }

  template <typename Fill>
  void message(char type, Fill fill) {
    const std::size_t start = out_->size();
    out_->append(2, '\0').push_back(type);
    fill();
    const std::size_t size = out_->size() - start - 3;
    (*out_)[start] = static_cast<char>(size & 0xFFU);
    (*out_)[start + 1] = static_cast<char>(size >> 8U);
  }

  std::string* out_;
};

}  // namespace tellonav
