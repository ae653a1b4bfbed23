#include "landmarks/features/local_search.h"

#include "landmarks/features/descriptor_matcher.h"
#include "landmarks/pixel_rows.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kTrackingThreshold = 7;  // FAST's threshold, in grey levels.
constexpr MatchCriteria kLocalMatch{66};
constexpr int kCertainBits = 40;  // After a match this close, no further candidate is described.
constexpr std::size_t kMaxCandidates = 3;
constexpr int kCornerRimPx = 5;  // What CornerFinder needs.
constexpr int kBlurRimPx = 3;    // Half the width of the blur's kernel.

}  // namespace

bool LocalSearch::can_reach(const Pyramid& pyramid, const FeatureMatch& expected) {
  const float margin = (kOrbReachPx + 1) * expected.scale + 4.0F;
  return std::min(expected.pixel.minCoeff(), (pyramid.size() - expected.pixel).minCoeff()) > margin;
}

std::optional<Pixel> LocalSearch::find(Pyramid& pyramid, const FeatureMatch& expected, const Descriptor& wanted,
                                       int reach_px) {
  if (!can_reach(pyramid, expected)) return std::nullopt;
  const int octave = Pyramid::octave_for(expected.scale);
  const GreyView image = pyramid.octave(octave);
  const float stretch = expected.scale / static_cast<float>(1 << octave);

  // A corner's detected position depends on the scale, so it is searched for at the scale at which it was mapped.
  const int reach = std::min(static_cast<int>(static_cast<float>(reach_px) / expected.scale) + 1, kMaxReachPx);
  const int middle = reach + kCornerRimPx;
  const int side = 2 * middle + 1;
  std::array<std::uint8_t, std::size_t{2 * (kMaxReachPx + kCornerRimPx) + 2} * (2 * (kMaxReachPx + kCornerRimPx) + 2)>
      pixels{};
  const Pixel first = Pyramid::to_octave(expected.pixel, octave).array() - static_cast<float>(middle) * stretch;
  resample(image, first, stretch * Eigen::Matrix2f::Identity(), side, pixels.data());
  const GreyView window{pixels.data(), side, side, side};
  std::vector<Corner>& corners =
      corners_.find(window, kCornerRimPx, kCornerRimPx, 2 * reach + 1, 2 * reach + 1, kTrackingThreshold);
  const auto distance = [&](const Corner& c) { return Eigen::Vector2i(c.x - middle, c.y - middle).squaredNorm(); };
  std::sort(corners.begin(), corners.end(),
            [&](const Corner& a, const Corner& b) { return distance(a) < distance(b); });

  struct Candidate {
    Pixel place;
    Eigen::Vector2i pixel;
  };
  std::array<Candidate, kMaxCandidates> candidates;
  std::size_t count = 0;
  const int radius = static_cast<int>(kOrbReachPx * stretch);
  const Eigen::Array2i size(image.width, image.height);
  Eigen::AlignedBox2i box;
  for (std::size_t i = 0; i < std::min(corners.size(), kMaxCandidates); ++i) {
    const Pixel place = first + stretch * subpixel_position(window, corners[i]);
    const Eigen::Array2i pixel = (place.array() + 0.5F).cast<int>();
    if (pixel.minCoeff() <= radius || (size - pixel).minCoeff() <= radius + 1) continue;
    candidates[count++] = {place, pixel};
    box.extend(pixel.matrix());
  }
  if (count == 0) return std::nullopt;

  // Near the image's edge the outermost pixels cannot be blurred, and keep old values. Few of ORB's tests read them.
  const Eigen::Array2i origin = box.min().array() - radius - 1;
  const Eigen::Array2i from = (origin + 1).max(kBlurRimPx);
  const Eigen::Array2i extent = (box.max().array() + radius + 1).min(size - kBlurRimPx) - from;
  const int columns = std::min(extent.x() + 3, image.width - kBlurRimPx - from.x()) & ~3;
  pixel_rows().blur(image.row(from.y() - kBlurRimPx) + from.x() - kBlurRimPx, image.stride, columns, extent.y(),
                    rows_.data(), &blurred_[(from.y() - origin.y()) * kMaxSidePx + from.x() - origin.x()], kMaxSidePx);
  const GreyView sharp{image.row(origin.y()) + origin.x(), kMaxSidePx, kMaxSidePx, image.stride};
  const GreyView blurred{blurred_.data(), kMaxSidePx, kMaxSidePx, kMaxSidePx};

  DescriptorMatcher matcher(wanted, kLocalMatch);
  for (std::uint32_t i = 0; i < count && matcher.distance() > kCertainBits; ++i) {
    const Eigen::Array2i at = candidates[i].pixel.array() - origin;
    matcher.offer(i, describe_corner(sharp, blurred, at.x(), at.y(), stretch));
  }
  if (!matcher.has_match()) return std::nullopt;
  return Pyramid::from_octave(candidates[matcher.best()].place, octave);
}

}  // namespace tellonav
