// What every reader of a log checks. All throw LogError.
#pragma once

#include "flight_log/log_records.h"
#include "flight_log/ulog_reader.h"

namespace tellonav {

/// Refuses numbers that no flight has, before anything does arithmetic on them.
struct SanityCheck {
  static void require(bool sane) {
    if (!sane) throw LogError("it holds an impossible value: the log is damaged. Copy it from the drone again.");
  }
  void operator()(std::string_view /*name*/, double value) const { require(std::abs(value) < 1e12); }
  template <typename Number>
  void operator()(std::string_view name, std::span<Number> values) const {
    for (const Number value : values) (*this)(name, value);
  }
  template <typename Enum>
  void choice(std::string_view /*name*/, Enum /*value*/, int /*count*/) const {}
};

/// The reader's current message, if it is a Record.
template <typename Record>
std::optional<Record> read_checked(const UlogReader& reader) {
  auto record = reader.as<Record>();
  SanityCheck check;
  if (record) record->fields(check);
  return record;
}

inline int checked_version(const UlogReader& reader) {
  if (reader.info("sys_name") != "tellonav")
    throw LogError("this ULog was not written by tellonav. Give one of its flight logs.");
  for (int version = 1; version <= records::kLogVersion; ++version) {
    if (reader.info("log_version") == std::to_string(version)) return version;
  }
  throw LogError("this log is of a newer version. Upgrade tellonav.");
}

}  // namespace tellonav
