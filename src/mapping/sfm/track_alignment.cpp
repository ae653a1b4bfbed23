#include "mapping/sfm/track_alignment.h"

#include <Eigen/Cholesky>

namespace tellonav::mapping {
namespace {

constexpr int kPatchSide = KeypointPatch::kSide;
// Lengths are in a patch's pixels. The values are guesses.
constexpr float kWindowSigma = 3.5F;  // Of the Gaussian weights.
constexpr float kMaxPatchShift = 2.5F;
constexpr float kWarpSigma = 0.1F;  // The prior on each entry of the warp, against errors of one grey level.
constexpr float kMinPatchCorrelation = 0.8F;

using PatchPixels = Eigen::Matrix<float, kPatchSide, kPatchSide>;  // By column, then row.

PatchPixels unpacked(const KeypointPatch& patch) {
  return PatchPixels::NullaryExpr([&](Eigen::Index x, Eigen::Index y) {
    return static_cast<float>(patch.at(static_cast<int>(x), static_cast<int>(y)));
  });
}

/// Takes a position in the reference patch to one in another patch. Both are measured from the middle.
struct PatchWarp {
  Eigen::Matrix2f linear;
  Pixel shift = Pixel::Zero();
};

class ReferencePatch {
 public:
  explicit ReferencePatch(const KeypointPatch& patch) {
    static const Eigen::Array<float, kPatchSide, 1> kWindow =
        (-0.5F *
         (Eigen::Array<float, kPatchSide, 1>::LinSpaced(-KeypointPatch::kMiddle, KeypointPatch::kMiddle) / kWindowSigma)
             .square())
            .exp();
    const PatchPixels pixels = unpacked(patch);
    samples_.reserve(std::size_t{kPatchSide} * kPatchSide);
    for (int y = 1; y + 1 < kPatchSide; ++y) {
      for (int x = 1; x + 1 < kPatchSide; ++x) {
        const Pixel at = Pixel(x, y).array() - KeypointPatch::kMiddle;
        const Pixel slope(0.5F * (pixels(x + 1, y) - pixels(x - 1, y)), 0.5F * (pixels(x, y + 1) - pixels(x, y - 1)));
        Sample& sample = samples_.emplace_back(Sample{at, kWindow[x] * kWindow[y]});
        sample.by_step << slope.x(), slope.y(), at.x() * slope.x(), at.x() * slope.y(), at.y() * slope.x(),
            at.y() * slope.y(), pixels(x, y), 1.0F;
        sample.add_to(whole_normal_, 1.0F);
      }
    }
  }

  /// The inverse compositional algorithm of Baker and Matthews, with a gain and an offset. Nothing if the patches
  /// differ.
  std::optional<PatchWarp> align(const KeypointPatch& patch, const Eigen::Matrix2f& expected) const {
    const PatchPixels pixels = unpacked(patch);
    PatchWarp warp{expected};
    for (int iteration = 0; iteration < 8; ++iteration) {
      // The other patch is regressed on the reference and on its derivatives by the warp.
      Matrix8f normal = whole_normal_;
      Vector8f sums = Vector8f::Zero();
      float squares = 0.0F;
      for (const Sample& sample : samples_) {
        const Pixel at = (warp.linear * sample.at + warp.shift).array() + KeypointPatch::kMiddle;
        if (!(at.minCoeff() >= 0.0F && at.maxCoeff() < kPatchSide - 1)) {
          sample.add_to(normal, -1.0F);
          continue;
        }
        const Eigen::Vector2i whole = at.cast<int>();
        const Pixel part = at - whole.cast<float>();
        const float grey = Pixel(1.0F - part.x(), part.x())
                               .dot(pixels.block<2, 2>(whole.x(), whole.y()) * Pixel(1.0F - part.y(), part.y()));
        sums += sample.weight * grey * sample.by_step;
        squares += sample.weight * grey * grey;
      }
      const float count = normal(7, 7);
      const float correlation =
          (count * sums[6] - sums[7] * normal(7, 6)) /
          std::sqrt((count * squares - sums[7] * sums[7]) * (count * normal(6, 6) - normal(7, 6) * normal(7, 6)));
      const Eigen::Matrix2f to_expected = Eigen::Matrix2f::Identity() - expected.inverse() * warp.linear;
      normal.diagonal().segment<4>(2).array() += 1.0F / (kWarpSigma * kWarpSigma);
      sums.segment<4>(2) -= to_expected.reshaped() / (kWarpSigma * kWarpSigma);
      const Vector8f solution = normal.llt().solve(sums);
      const Vector8f step = solution / solution[6];
      warp.linear -= warp.linear * step.segment<4>(2).reshaped(2, 2);
      warp.shift -= warp.linear * step.head<2>();
      if (!(solution[6] > 0.0F && warp.shift.norm() < kMaxPatchShift)) break;
      if (step.head<2>().norm() < 0.03F)
        return correlation >= kMinPatchCorrelation ? std::optional(warp) : std::nullopt;
    }
    return std::nullopt;
  }

 private:
  using Vector8f = Eigen::Matrix<float, 8, 1>;
  using Matrix8f = Eigen::Matrix<float, 8, 8>;
  struct Sample {
    /// To the lower triangle of the normal equations.
    void add_to(Matrix8f& normal, float sign) const {
#pragma GCC unroll 8
      for (int i = 0; i < 8; ++i) {
        const float weighted = sign * weight * by_step[i];
#pragma GCC unroll 8
        for (int j = i; j < 8; ++j) normal(j, i) += weighted * by_step[j];
      }
    }

    Pixel at;
    float weight;
    Vector8f by_step = Vector8f::Zero();
  };

  std::vector<Sample> samples_;
  Matrix8f whole_normal_ = Matrix8f::Zero();  // Of all samples. Few of them fall outside the other patch.
};

/// How a pixel of an observation's patch moves when a point moves from the track's position.
Eigen::Matrix<float, 2, 3> patch_by_point(const Reconstruction& model, const TrackObservation& observation,
                                          const Track& track) {
  const Pose camera_T_world = model.pose_of(observation.frame).inverse();
  Lens::Jacobian by_point = Lens::Jacobian::Zero();
  model.lens_of(observation.frame).project(camera_T_world * track.position, &by_point);
  return (by_point * camera_T_world.linear()).cast<float>() / model.feature_of(observation).scale;
}

/// The observation whose direction and distance are the most like those of the others.
TrackObservation middle_of(const Reconstruction& model, const Track& track) {
  const auto centre = [&](const TrackObservation& each) { return model.pose_of(each.frame).translation(); };
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  for (const TrackObservation& each : track.observations)
    mean += centre(each) / static_cast<double>(track.observations.size());
  return *std::min_element(track.observations.begin(), track.observations.end(), [&](const auto& a, const auto& b) {
    return (centre(a) - mean).squaredNorm() < (centre(b) - mean).squaredNorm();
  });
}

void align_track(Reconstruction& model, const Track& track) {
  const TrackObservation middle = middle_of(model, track);
  const ReferencePatch reference(*model.patch_of(middle));
  // The surface is taken to face the reference's camera.
  const Eigen::Matrix<float, 2, 3> own = patch_by_point(model, middle, track);
  const Eigen::Matrix<float, 3, 2> point_by_patch = own.transpose() * (own * own.transpose()).inverse();
  std::map<int, PatchWarp> warps;  // By frame.
  Pixel sum = Pixel::Zero();
  for (const TrackObservation& observation : track.observations) {
    const auto warp =
        observation.frame == middle.frame
            ? PatchWarp{Eigen::Matrix2f::Identity()}
            : reference.align(*model.patch_of(observation), patch_by_point(model, observation, track) * point_by_patch);
    if (!warp) continue;
    warps[observation.frame] = *warp;
    sum += warp->linear.inverse() * warp->shift;
  }
  // A flight uses the detector, so the track's point is put where the detections are on average.
  const Pixel mean = sum / static_cast<float>(warps.size());
  model.remove_observations(track, [&](const TrackObservation& each) { return !warps.contains(each.frame); });
  for (const TrackObservation& observation : track.observations) {
    const PatchWarp& warp = warps.at(observation.frame);
    model.shift_keypoint(observation, model.feature_of(observation).scale * (warp.shift - warp.linear * mean));
  }
}

}  // namespace

void align_tracks(Reconstruction& model) {
  const auto has_patch = [&](const TrackObservation& each) { return model.patch_of(each) != nullptr; };
  for (const Track& track : model.all()) {
    if (!track.observations.empty() && std::all_of(track.observations.begin(), track.observations.end(), has_patch))
      align_track(model, track);
  }
}

}  // namespace tellonav::mapping
