#include "landmarks/features/patch.h"

#include <Eigen/LU>
#include <cstring>
#include <numeric>

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kTilePx = 8;
constexpr int kFarOctave = 2;
constexpr int kFollowReachPx = 2;
constexpr float kCount = kTilePx * kTilePx;
constexpr int kFirstRoughReachPx = 2;
constexpr float kDistinctMinimum = 0.6F;  // Of a rough search, whose result no alignment checks.
constexpr float kSlightWarp = 0.03F;      // A smaller change of the warp is ignored, which saves resampling.
constexpr float kMaxMagnification = 1.45F;
constexpr int kMaxAlignments = 4;
// The alignment has converged: the step after one this short is about a tenth of it.
constexpr float kAlignedPx = 0.3F;
constexpr float kMinExplained = 0.7F;  // The share of the image's variance that the template must explain.

bool holds(const GreyView& image, const Eigen::Vector2i& first, int side_px) {
  return first.minCoeff() >= 0 && first.x() + side_px <= image.width && first.y() + side_px <= image.height;
}

template <int Side>
void copy_square(const GreyView& image, const Eigen::Vector2i& first, std::uint8_t* to) {
  for (int y = 0; y < Side; ++y, to += Side) std::memcpy(to, image.row(first.y() + y) + first.x(), Side);
}

/// Rounds down, for coordinates above -64.
Eigen::Vector2i floor_of(const Pixel& p) { return (p.array() + 64.0F).cast<int>() - 64; }

}  // namespace

PatchAligner::PatchAligner(const std::uint8_t* first, std::ptrdiff_t stride) {
  Term* term = terms_.data();
  for (int y = 0; y < kTilePx; ++y, first += stride) {
    for (const std::uint8_t* p = first; p != first + kTilePx; ++p, ++term)
      *term = {*p, static_cast<std::int16_t>(p[1] - p[-1]), static_cast<std::int16_t>(p[stride] - p[-stride])};
  }
  Eigen::Vector3i sums = Eigen::Vector3i::Zero();
  Eigen::Vector3i squares = Eigen::Vector3i::Zero();
  Eigen::Vector3i products = Eigen::Vector3i::Zero();
  for (const auto& [grey, by_x, by_y] : terms_) {
    sums += Eigen::Vector3i(grey, by_x, by_y);
    squares += Eigen::Vector3i(grey * grey, by_x * by_x, by_y * by_y);
    products += Eigen::Vector3i(grey * by_x, grey * by_y, by_x * by_y);
  }
  means_ = sums.cast<float>() / kCount;
  const Eigen::Matrix3i moments{{squares[0], products[0], products[1]},
                                {products[0], squares[1], products[2]},
                                {products[1], products[2], squares[2]}};
  inverse_ = (moments.cast<float>() - kCount * means_ * means_.transpose() + Eigen::Matrix3f::Identity()).inverse();
}

float PatchAligner::step(const GreyView& image, Pixel& first) const {
  const Eigen::Vector2i whole = floor_of(first);
  if (!holds(image, whole, kTilePx + 1)) return 0.0F;
  const Eigen::Vector2i share = (256.0F * (first - whole.cast<float>())).cast<int>();
  int sum = 0;
  int squares = 0;
  Eigen::Vector3i products = Eigen::Vector3i::Zero();
  const Term* term = terms_.data();
  for (int y = whole.y(); y < whole.y() + kTilePx; ++y) {
    const std::uint8_t* upper = image.row(y) + whole.x();
    const std::uint8_t* lower = upper + image.stride;
    const auto column = [&](int x) { return 256 * upper[x] + (lower[x] - upper[x]) * share.y(); };
    for (int x = 1, left = column(0); x <= kTilePx; ++x, ++term) {
      const int right = column(x);
      const int sampled = (256 * left + (right - left) * share.x()) >> 12;  // In sixteenths.
      left = right;
      sum += sampled;
      squares += sampled * sampled;
      products += sampled * Eigen::Vector3i(term->grey, term->by_x, term->by_y);
    }
  }
  const auto total = static_cast<float>(sum);
  const Eigen::Vector3f covariances = products.cast<float>() - total * means_;
  const Eigen::Vector3f fit = inverse_ * covariances;
  if (!(fit.tail<2>().lpNorm<Eigen::Infinity>() < fit[0])) return 0.0F;
  first -= 2.0F / fit[0] * fit.tail<2>();
  return fit.dot(covariances) / (static_cast<float>(squares) - total * total / kCount + 256.0F);
}

void BlockTemplate::take(const GreyView& image, const Pixel& place) {
  const Eigen::Vector2i first = floor_of(place.array() - 3.0F);
  offset_.reset();
  if (!holds(image, first, kTilePx)) return;
  copy_square<kTilePx>(image, first, tile_.data());
  offset_ = place - first.cast<float>();
}

std::optional<Pixel> BlockTemplate::find(const GreyView& image, const Pixel& expected, int first_reach_px, int reach_px,
                                         float most_of_mean) const {
  if (!offset_) return std::nullopt;
  const Eigen::Array2i middle = floor_of((expected - *offset_).array() + 0.5F);
  const Eigen::Array2i first = (middle - first_reach_px).max(0);
  const Eigen::Array2i size =
      (middle + first_reach_px).min(Eigen::Array2i(image.width, image.height) - kTilePx) + 1 - first;
  const auto look_further = [&] {
    return first_reach_px < reach_px ? find(image, expected, reach_px, reach_px) : std::nullopt;
  };
  if (size.minCoeff() < 3) return look_further();
  std::array<std::uint16_t, std::size_t{2 * kMaxReachPx + 1} * (2 * kMaxReachPx + 1)> sums;
  const std::ptrdiff_t pitch = size.x();
  for (int y = 0; y < size.y(); ++y)
    pixel_rows().compare_tile(tile_, image.row(first.y() + y) + first.x(), image.stride, size.x(), &sums[y * pitch]);
  const std::uint16_t* best = std::min_element(sums.data(), sums.data() + size.prod());
  Eigen::Array2i at(static_cast<int>(best - sums.data()), 0);
  for (; at.x() >= size.x(); ++at.y()) at.x() -= size.x();
  if (first_reach_px < reach_px &&
      (at.minCoeff() == 0 || (size - at).minCoeff() == 1 ||
       static_cast<float>(*best * size.prod()) >
           most_of_mean * static_cast<float>(std::accumulate(sums.data(), sums.data() + size.prod(), 0))))
    return look_further();
  const auto between = [&](int axis, std::ptrdiff_t step) {
    if (at[axis] == 0 || at[axis] == size[axis] - 1) return 0.0F;
    return 0.5F * static_cast<float>(best[-step] - best[step]) /
           static_cast<float>(std::max(best[-step], best[step]) - *best + 1);
  };
  return (first + at).cast<float>().matrix() + Pixel(between(0, 1), between(1, pitch)) + *offset_;
}

bool Patch::cut(Pyramid& pyramid, const Pixel& place, float scale) {
  const int octave = Pyramid::octave_for(scale);
  const Pixel own = Pyramid::to_octave(place, octave);
  const Eigen::Vector2i first = floor_of(own.array() - 7.0F);
  if (!holds(pyramid.octave(octave), first, kSidePx)) return false;
  copy_square<kSidePx>(pyramid.octave(octave), first, pixels_.data());
  place_ = own - first.cast<float>();
  octave_ = octave;
  aligner_.reset();
  update_templates(pyramid, place);
  return true;
}

void Patch::update_templates(Pyramid& pyramid, const Pixel& place) {
  near_.take(pyramid.octave(octave_), Pyramid::to_octave(place, octave_));
  far_.take(pyramid.octave(kFarOctave), Pyramid::to_octave(place, kFarOctave));
}

std::optional<Pixel> Patch::find_roughly(Pyramid& pyramid, const Pixel& expected) const {
  const auto found = far_.find(pyramid.octave(kFarOctave), Pyramid::to_octave(expected, kFarOctave), kFirstRoughReachPx,
                               BlockTemplate::kMaxReachPx, kDistinctMinimum);
  return found ? std::optional(Pyramid::from_octave(*found, kFarOctave)) : std::nullopt;
}

std::optional<Pixel> Patch::find(Pyramid& pyramid, const Pixel& expected, const Eigen::Matrix2f& now_by_then) {
  const GreyView image = pyramid.octave(octave_);
  const auto start = near_.find(image, Pyramid::to_octave(expected, octave_), 1, kFollowReachPx);
  if (!start || !(now_by_then.determinant() < kMaxMagnification * kMaxMagnification)) return std::nullopt;

  const Pixel middle = Pixel::Constant(0.5F * (kSidePx - 1));
  const auto is_like = [&](const Eigen::Matrix2f& warp) {
    return (now_by_then - warp).lpNorm<Eigen::Infinity>() <= kSlightWarp;
  };
  // The template is the middle of the patch, as it should look now.
  if (!aligner_ && is_like(Eigen::Matrix2f::Identity())) {
    aligner_.emplace(&pixels_[std::size_t{4} * (kSidePx + 1)], kSidePx);
    aligners_warp_.setIdentity();
  } else if (!aligner_ || !is_like(aligners_warp_)) {
    constexpr int kRimmedPx = kTilePx + 2;
    std::array<std::uint8_t, std::size_t{kRimmedPx} * kRimmedPx> warped;
    const Eigen::Matrix2f then_by_now = now_by_then.inverse();
    const Pixel half = Pixel::Constant(0.5F * (kRimmedPx - 1));
    if (!((then_by_now.cwiseAbs() * half).maxCoeff() < middle.x() - 0.01F)) return std::nullopt;
    resample({pixels_.data(), kSidePx, kSidePx, kSidePx}, middle - then_by_now * half, then_by_now, kRimmedPx,
             warped.data());
    aligner_.emplace(&warped[kRimmedPx + 1], kRimmedPx);
    aligners_warp_ = now_by_then;
  }
  const Pixel offset = (now_by_then * (place_ - middle)).array() + 0.5F * (kTilePx - 1);
  Pixel first = *start - offset;
  for (int round = 0; round < kMaxAlignments; ++round) {
    const Pixel before = first;
    const float explained = aligner_->step(image, first);
    if ((first - before).squaredNorm() > kAlignedPx * kAlignedPx) continue;
    if (explained < kMinExplained) break;
    return Pyramid::from_octave(first + offset, octave_);
  }
  return std::nullopt;
}

}  // namespace tellonav
