#include "sim/results.h"

#include <fmt/core.h>

#include "config/output_file.h"
#include "geometry/angles.h"
#include "sim/flight_plot.h"

namespace tellonav::sim {

std::string describe_outcome(const Flight& flight) {
  const Score& score = flight.score;
  if (score.collided) return "Failed: The drone collided with a wall or with furniture.";
  if (!flight.completed() && flight.outcome() == Reason::returned_home && flight.refusal != Reason::none)
    return fmt::format("Failed: A goto was refused. {}", explain(flight.refusal));
  if (flight.ended_as_planned() && !flight.completed()) {
    const int missed = score.waypoints - score.waypoints_reached;
    return fmt::format("Failed: The daemon reported a complete route, but the drone {}.",
                       score.left_fence ? "left the fence"
                       : missed > 0     ? fmt::format("missed {} of {} waypoints", missed, score.waypoints)
                                        : "did not land");
  }
  return fmt::format("{}: {}{}", flight.completed() ? "Done" : (score.airborne_s > 0.0 ? "Cut short" : "No take-off"),
                     explain(flight.outcome(), flight.last_status.warnings),
                     flight.outcome() == Reason::take_off_refused
                         ? " It said " + in_quotes(flight.last_status.drone_error.view()) + "."
                         : "");
}

std::string write_true_path(const std::filesystem::path& folder, const Setup& setup,
                            const std::vector<TruthSample>& truth, const Score& score) {
  std::string csv = "time_s,x,y,z,yaw_deg\n";
  for (const TruthSample& s : truth) {
    csv += fmt::format("{:.2f},{:.4f},{:.4f},{:.4f},{:.2f}\n", s.time_s, s.position.x(), s.position.y(), s.position.z(),
                       degrees(wrap_angle(s.yaw_rad)));
  }
  write_file(folder / "truth.csv", csv);

  std::string caption = fmt::format("Simulated flight: {} of {} waypoints", score.waypoints_reached, score.waypoints);
  if (score.path_rms_m) caption += fmt::format(", {:.1f} cm RMS off the path", 100 * *score.path_rms_m);
  if (score.hover_rms_m) caption += fmt::format(", {:.1f} cm RMS in hover", 100 * *score.hover_rms_m);
  std::string picture = folder / "flight.svg";
  write_file(picture, plot_as_svg(setup, truth, caption));
  return picture;
}

void write_logs(const std::filesystem::path& folder, const std::vector<std::string>& logs) {
  for (std::size_t i = 0; i < logs.size(); ++i)
    write_file(folder / (i == 0 ? "flight.ulg" : fmt::format("flight-{}.ulg", i + 1)), logs[i]);
}

}  // namespace tellonav::sim
