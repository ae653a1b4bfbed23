#include "config/feature_file.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

namespace tellonav {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view kFeatureMagic = "TNAVFEAT";
constexpr std::uint32_t kFeatureVersion = 2;  // Version 1 has no map sigmas. A map without any is still written so.
constexpr std::uint32_t kMetricFlag = 1;
constexpr std::uint32_t kUncertainUpFlag = 2;

struct FeatureHeader {
  std::array<char, 8> magic;
  std::uint32_t version;
  std::uint32_t flags;
  std::uint32_t count;
};

struct StoredPoint {
  std::array<float, 3> position;
  float size;
  float depth_sigma;
  std::array<std::int8_t, 3> towards_camera;  // In 127ths.
  std::uint8_t map_sigma;                     // Zero, or n for a sigma of 2^((n - 160) / 8).
  Descriptor descriptor;
};
static_assert(sizeof(FeatureHeader) == 20 && sizeof(StoredPoint) == 56);

std::uint8_t encoded_sigma(float sigma) {
  return static_cast<std::uint8_t>(sigma > 0.0F ? std::clamp(std::round(160.0F + 8.0F * std::log2(sigma)), 1.0F, 255.0F)
                                                : 0.0F);
}

float decoded_sigma(std::uint8_t code) { return code > 0 ? std::exp2(static_cast<float>(code - 160) / 8.0F) : 0.0F; }

std::uint32_t crc32_of(std::string_view bytes) {
  return static_cast<std::uint32_t>(crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

template <typename T>
void append_raw(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <typename T>
T raw_at(std::string_view bytes, std::size_t offset) {
  T value;
  std::memcpy(&value, bytes.data() + offset, sizeof value);
  return value;
}

}  // namespace

std::string encode_features(const FeatureMap& map) {
  const bool has_sigmas =
      std::any_of(map.points.begin(), map.points.end(), [](const MapPoint& point) { return point.map_sigma > 0.0F; });
  FeatureHeader header{{},
                       has_sigmas ? kFeatureVersion : 1,
                       (map.metric ? kMetricFlag : 0) | (map.up_is_uncertain ? kUncertainUpFlag : 0),
                       static_cast<std::uint32_t>(map.points.size())};
  kFeatureMagic.copy(header.magic.data(), header.magic.size());
  std::string bytes;
  append_raw(bytes, header);
  for (std::size_t i = 0; i < map.points.size(); ++i) {
    const MapPoint& point = map.points[i];
    StoredPoint stored{{}, point.size, point.depth_sigma, {}, encoded_sigma(point.map_sigma), map.descriptors[i]};
    for (int axis = 0; axis < 3; ++axis) {
      stored.position[axis] = point.position[axis];
      stored.towards_camera[axis] = static_cast<std::int8_t>(std::lround(127.0F * point.towards_camera[axis]));
    }
    append_raw(bytes, stored);
  }
  append_raw(bytes, crc32_of(bytes));
  return bytes;
}

FeatureMap decode_features(const std::string& name, std::string_view bytes) {
  const auto fail = [&](const std::string& cause, const char* remedy = "Copy it again, or make it again.") {
    throw InputError(fmt::format("{}: {}. {}", name, cause, remedy));
  };
  if (!kFeatureMagic.starts_with(bytes.substr(0, kFeatureMagic.size()))) {
    fail("this is not a feature map", "Make one with `tellonav map features` or `tellonav map import`.");
  }
  if (bytes.size() < sizeof(FeatureHeader)) fail(fmt::format("it is truncated, to {} bytes", bytes.size()));
  const auto header = raw_at<FeatureHeader>(bytes, 0);
  if (header.version < 1 || header.version > kFeatureVersion) {
    fail(fmt::format("it is version {}, and this tellonav reads up to version {}", header.version, kFeatureVersion),
         "Upgrade tellonav, or copy the file again if it is damaged.");
  }
  if (header.count == 0 || header.count > kMaxFeaturePoints) fail("it is damaged: its count of points is impossible");
  const std::size_t end = sizeof header + header.count * sizeof(StoredPoint);
  if (bytes.size() != end + 4) {
    fail(fmt::format("it is {}: it has {} bytes, and its {} points need {}",
                     bytes.size() < end + 4 ? "truncated" : "damaged", bytes.size(), header.count, end + 4));
  }
  if (raw_at<std::uint32_t>(bytes, end) != crc32_of(bytes.substr(0, end))) fail("it is damaged: its checksum is wrong");

  FeatureMap map{.metric = (header.flags & kMetricFlag) != 0,
                 .up_is_uncertain = (header.flags & kUncertainUpFlag) != 0};
  map.points.reserve(header.count);
  map.descriptors.reserve(header.count);
  for (std::size_t offset = sizeof header; offset < end; offset += sizeof(StoredPoint)) {
    const auto stored = raw_at<StoredPoint>(bytes, offset);
    const auto& [x, y, z] = stored.towards_camera;
    const MapPoint point{Eigen::Vector3f(stored.position.data()), Eigen::Vector3f(x, y, z).normalized(), stored.size,
                         stored.depth_sigma, decoded_sigma(stored.map_sigma)};
    if (!(point.position.lpNorm<1>() + point.size + point.depth_sigma < 1e9F) ||
        std::min(point.size, point.depth_sigma) < 0.0F) {
      fail(fmt::format("it is damaged: point {} is impossible", map.points.size()));
    }
    map.points.push_back(point);
    map.descriptors.push_back(stored.descriptor);
  }
  return map;
}

FeatureMap read_features(const std::string& path) {
  return decode_features(path, read_file(path, 1024 + kMaxFeaturePoints * sizeof(StoredPoint)));
}

}  // namespace tellonav
