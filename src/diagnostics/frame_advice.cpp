#include "diagnostics/frame_advice.h"

#include <fmt/format.h>

#include <bit>

#include "landmarks/features/feature_map.h"
#include "landmarks/markers/marker_search.h"

namespace tellonav {
namespace {

using Tone = Annotation::Tone;

std::vector<std::pair<float, float>> outline_of(const Quad& quad) {
  std::vector<std::pair<float, float>> outline;
  for (const Pixel& corner : quad) outline.emplace_back(corner.x(), corner.y());
  return outline;
}

/// By MarkerVariant: what the markers are, and what to do.
constexpr std::array<std::pair<std::string_view, std::string_view>, 4> kVariants{
    {{"", ""},
     {"mirrored", "Turn off the camera's mirroring or flip, or print them again without it."},
     {"inverted, white on black", "Print them black on white, with `tellonav markers`."},
     {"in a wide border, of two cells", "Print them with a border of one, with `tellonav markers`."}}};

std::string caption_of(const Fix& fix) {
  if (fix.status == FixStatus::lost) return fmt::format("lost: {}", to_string(fix.problem));
  const Eigen::Vector3d p = fix.world_T_camera.translation();
  return fmt::format("{} at ({:.2f}, {:.2f}, {:.2f}) +- {:.3f}, {} markers, {} features, {:.2f} px",
                     to_string(fix.status), p.x(), p.y(), p.z(), fix.position_sigma_m(), fix.markers, fix.features,
                     fix.rms_px);
}

}  // namespace

std::vector<Annotation> annotations_of(const GreyView& image, const Fix& fix, const LandmarkMap& map,
                                       const Calibration& calibration) {
  const Lens lens(calibration);
  std::vector<Annotation> annotations;
  if (fix.status != FixStatus::lost && map.features() != nullptr) {
    const FeatureView view(lens, fix.world_T_camera);
    const std::vector<MapPoint>& points = map.features()->points;
    for (std::size_t i = 0; i < points.size(); i += 1 + points.size() / 4000) {
      if (const auto seen = view.see(points[i], 0, 0.0F))
        annotations.push_back({Tone::expected, {{seen->pixel.x(), seen->pixel.y()}}});
    }
  }
  for (const Marker& marker : map.markers()) {
    const auto quad =
        fix.status != FixStatus::lost ? project(marker, lens, fix.world_T_camera.inverse()) : std::nullopt;
    if (quad && area_of(*quad) > 0.0F && is_inside(*quad, image.width, image.height, -100.0F)) {
      annotations.push_back({Tone::expected, outline_of(*quad)});
    }
  }
  if (!map.markers().empty()) {
    MarkerSearch search(map, &lens);
    for (const Detection& detection : search.find_all(image)) {
      const bool mapped = map.find(detection.id) != nullptr;
      annotations.push_back({mapped ? Tone::good : Tone::warning, outline_of(detection.corners),
                             std::to_string(detection.id) + (mapped ? "" : " not mapped")});
    }
  }
  annotations.push_back({fix.status == FixStatus::ok ? Tone::good : Tone::warning, {}, caption_of(fix)});
  return annotations;
}

std::string DictionaryGuesser::look_at(const GreyView& image) {
  ++frames_;
  if (frames_ > 8 && !std::has_single_bit(static_cast<unsigned>(frames_))) return {};
  const DictionaryGuess guess = guess_markers(image, expected_);
  if (guess.dictionary == nullptr) return {};
  evidence_[{guess.dictionary, guess.variant}] += guess.evidence;
  const std::string_view variant = kVariants.at(static_cast<std::size_t>(guess.variant)).first;
  return fmt::format("{} has ids {} here{}{}", guess.dictionary->name, fmt::join(guess.ids, ", "),
                     variant.empty() ? "" : ", but ", variant);
}

std::pair<const Dictionary*, MarkerVariant> DictionaryGuesser::best() const {
  const auto most = std::max_element(evidence_.begin(), evidence_.end(),
                                     [](const auto& a, const auto& b) { return a.second < b.second; });
  return most == evidence_.end() ? std::pair<const Dictionary*, MarkerVariant>() : most->first;
}

std::string DictionaryGuesser::advice() const {
  const auto [dictionary, variant] = best();
  if (const auto& [what, remedy] = kVariants.at(static_cast<std::size_t>(variant)); !what.empty())
    return fmt::format("the markers in view are {}. {}", what, remedy);
  if (dictionary == nullptr || expected_ == nullptr || dictionary == expected_) return {};
  return fmt::format("the markers in view are of {}, not {}. Change the dictionary.", dictionary->name,
                     expected_->name);
}

}  // namespace tellonav
