#include "cli/commands.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "flight/settings.h"
#include "mission/offline_plan.h"

namespace tellonav::cli {

int plan(const PlanArguments& arguments) {
  const PlannedPath planned =
      plan_path(parse_world(read_text_file(arguments.map)), Eigen::Vector3d(arguments.from.data()),
                Eigen::Vector3d(arguments.to.data()), arguments.clearance_m.value_or(Limits().clearance_m));
  if (planned.refusal != Reason::none) {
    const Json line{{"status", "no_path"}, {"reason", name_of(planned.refusal)}, {"message", explain(planned.refusal)}};
    fmt::print("{}", to_line(line));
    return kFailed;
  }
  const auto rounded = [](double metres) { return std::round(1e4 * metres) / 1e4 + 0.0; };
  Json path = Json::array();
  for (const Eigen::Vector3d& corner : planned.corners) path.push_back(to_json(corner.unaryExpr(rounded)));
  fmt::print("{}", to_line(Json{{"status", "ok"}, {"path", path}, {"length_m", rounded(length_of(planned.corners))}}));
  return kDone;
}

}  // namespace tellonav::cli
