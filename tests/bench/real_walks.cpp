// Maps of real footage with no poses, against its reference poses.
#include <fmt/core.h>

#include <mutex>

#include "bench/bench.h"
#include "support/lounge.h"
#include "support/real_rooms.h"

namespace tellonav::bench {

void lounge(Report& report) {
  Report::heading("A real walk through a lounge: the ok poses in each map, after a similarity alignment");
  if (!std::filesystem::exists(testing::data_path("lounge"))) return Report::note("skipped", "the data is absent");
  std::vector<std::pair<int, int>> spans{{0, testing::kLoungeFrames}};
  for (int first = 0; first + 70 <= testing::kLoungeFrames; first += 20) spans.emplace_back(first, 70);
  constexpr std::array kVariants{"forwards", "backwards", "H.264"};
  const int runs = static_cast<int>(6 * spans.size());
  std::mutex mutex;
  testing::Trial maps;
  testing::LoungeErrors total;
  for_each_seed(runs, [&](int number) {
    const int variant = (number - 1) % 3;
    const auto [first, count] = spans[(number - 1) / 6];
    const testing::LoungeStretch stretch{first, count, number % 2 == 1, variant == 1, variant == 2};
    const std::string name = fmt::format("{} from {}, {}{}", count, first, kVariants.at(variant),
                                         stretch.is_calibrated ? "" : ", no calibration");
    const testing::TempDir dir;
    const testing::Result result = map_lounge(stretch, dir / "map.yaml");
    if (result.status != 0) return Report::note(name, "refused");
    const auto poses = testing::locate_lounge(dir / "map.yaml", stretch.is_calibrated);
    const testing::LoungeErrors errors = errors_of(poses, stretch, align_lounge(poses, stretch));
    const std::scoped_lock lock(mutex);
    Report::note(name, fmt::format("{} ok, {:.1f} cm RMS; of all {}, worst {:.0f} cm, {} overconfident", errors.own,
                                   100 * errors.rms_m, errors.all, 100 * errors.worst_m, errors.overconfident));
    maps.errors.push_back(errors.rms_m);
    total = {.all = total.all + errors.all,
             .overconfident = total.overconfident + errors.overconfident,
             .worst_m = std::max(total.worst_m, errors.worst_m)};
  });
  const auto within = std::count_if(maps.errors.begin(), maps.errors.end(), [](double rms_m) { return rms_m <= 0.06; });
  report.check("maps within 6 cm RMS", fmt::format("{} of {}", within, runs), "95 %",
               static_cast<double>(within) >= 0.95 * runs);
  report.check("the median map, and the worst",
               fmt::format("{:.1f} and {:.1f} cm RMS", 100 * maps.quantile(0.5), 100 * maps.quantile(1.0)), "15 cm",
               maps.quantile(1.0) <= 0.15);
  report.check("ok poses beyond 3 sigma and 10 cm", fmt::format("{} of {}", total.overconfident, total.all), "1 %",
               total.overconfident < 0.01 * total.all);
  report.check("the worst ok pose, with the stills", fmt::format("{:.0f} cm", 100 * total.worst_m), "50 cm",
               total.worst_m <= 0.5);
}

void euroc(Report& report) {
  Report::heading("EuRoC, mapped from its first half with no poses, and located on its second");
  if (!std::filesystem::exists(testing::data_path("euroc"))) return Report::note("skipped", "the data is absent");
  const auto text = [](const testing::UnposedTrial& t) {
    return fmt::format("{} ok; median {:.1f} cm, worst {:.1f}; {:.0f} s", t.located(), 100 * t.quantile(0.5),
                       100 * t.quantile(1.0), t.mapping_s);
  };
  const testing::UnposedTrial colmap = testing::euroc_with_no_poses(false, true);
  const testing::UnposedTrial ours = testing::euroc_with_no_poses(true, true);
  Report::note("as photographs, by COLMAP", text(colmap));
  report.check("as a video", text(ours), "COLMAP's, in a fifth of its time",
               ours.quantile(0.5) <= colmap.quantile(0.5) && ours.quantile(1.0) <= colmap.quantile(1.0) &&
                   5.0 * ours.mapping_s <= colmap.mapping_s);
  Report::note("  with no calibration", text(testing::euroc_with_no_poses(true, false)));
}

}  // namespace tellonav::bench
