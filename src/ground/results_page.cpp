#include "ground/results_page.h"

#include <fmt/core.h>

#include "config/json_values.h"
#include "geometry/angles.h"
#include "ground/assets.h"
#include "ground/html.h"
#include "ground/scene_view.h"
#include "results/results_text.h"

namespace tellonav::ground {
namespace {

std::string place_html(const std::optional<Eigen::Vector3d>& p) { return p ? place_text(*p) : ""; }

std::string tag_html(std::string_view name) {
  return fmt::format(R"(<span class="tag" data-kind="{0}">{0}</span>)", name);
}

std::string section_html(std::string_view heading, std::string_view columns, const std::string& rows) {
  if (rows.empty()) return rows;
  return fmt::format("<section class=\"wide\"><h2>{}</h2><table><thead><tr>{}<tbody>\n{}</table></section>\n", heading,
                     columns, rows);
}

std::string labels_html(const RoundResults& results) {
  std::string rows;
  for (std::size_t i = 0; i < results.labels.size(); ++i) {
    const LabelChange& change = results.labels[i];
    const Label& label = change.label();
    const std::string& file = results.label_files[i];
    rows += fmt::format(
        R"(<tr id="label-{0}" class="found-by-search"><td>{0}<td>{1}<td class="text">{2}<td>{3}{4}<td>{5} <small>&plusmn; {6:.0f} cm</small><td>{7})"
        "\n",
        i + 1, file.empty() ? "" : fmt::format(R"(<a href="{0}"><img src="{0}" alt="Label {1}"></a>)", file, i + 1),
        as_html(label.text), results.previous ? tag_html(name_of(change.kind)) : "",
        change.kind == LabelChange::Kind::moved ? " from " + place_html(change.before->position) : "",
        place_html(label.position), std::ceil(100 * label.sigma_m), as_html(label.format));
  }
  return section_html("Labels", "<th>No.<th>Picture<th>Text<th>Change<th>Place, m<th>Format", rows);
}

std::string stock_html(const RoundResults& results) {
  std::string rows;
  for (const StockLine& line : results.stock.value_or(std::vector<StockLine>())) {
    rows += fmt::format("<tr class=\"found-by-search\"><td class=\"text\">{}<td>{}<td>{}<td>{}\n", as_html(line.text),
                        tag_html(name_of(line.kind)), place_html(line.expected_at), place_html(line.found_at));
  }
  return section_html("Expected labels", "<th>Text<th>Result<th>Expected at, m<th>Found at, m", rows);
}

std::string stops_html(const Round& round) {
  std::string rows;
  for (const auto* stops : {&round.stops, &round.other_stops}) {
    for (const StopRecord& stop : *stops) {
      std::string result = as_html(stop.result);
      std::replace(result.begin(), result.end(), '_', ' ');
      rows += fmt::format("<tr><td class=\"text\">{}<td>{}<td>{}<td>{}\n", as_html(describe(stop)), tag_html(result),
                          stop.attempts, as_html(explain(stop.reason)));
    }
  }
  return section_html("Stops", "<th>Action<th>Result<th>Attempts<th>Why", rows);
}

std::string figure_html(const std::string& file, const std::string& caption, const PhotoResult& result) {
  std::string boxes;
  for (const Eigen::AlignedBox2d& box : result.regions) {
    boxes += fmt::format(R"(<i style="left:{:.1f}%;top:{:.1f}%;width:{:.1f}%;height:{:.1f}%"></i>)",
                         100 * box.min().x(), 100 * box.min().y(), 100 * box.sizes().x(), 100 * box.sizes().y());
  }
  return fmt::format(R"(<figure><a href="{0}"><img src="{0}" alt="{1}">{2}</a><figcaption>{3}</figcaption></figure>)",
                     file, as_html(result.photo.name), boxes, caption);
}

std::string photos_html(const RoundResults& results) {
  std::string html;
  for (std::size_t i = 0; i < results.photos.size(); ++i) {
    const PhotoResult& result = results.photos[i];
    const Pose& pose = result.photo.view.world_T_camera;
    html += fmt::format(
        R"(<section id="photo-{0}" class="wide photo found-by-search"><h2>P{0} <b class="text">{1}</b> {2}</h2><div>)",
        i + 1, as_html(result.photo.name),
        result.before ? tag_html(result.regions.empty() ? "unchanged" : "changed") : "");
    html += figure_html(
        result.file,
        fmt::format("<time>{}</time>, from {}", as_html(result.photo.date), place_html(pose.translation())), result);
    if (result.before) {
      const Pose step = result.before->view.world_T_camera.inverse() * pose;
      html += figure_html(result.before_file,
                          fmt::format("Before: <time>{}</time>, aligned from {:.0f} cm and {:.1f}&deg; away",
                                      as_html(result.before->date), 100 * step.translation().norm(),
                                      degrees(Eigen::AngleAxisd(step.linear()).angle())),
                          result);
    }
    html += "</div></section>\n";
  }
  return html;
}

/// As results.js draws it.
Json drawing_of(const RoundResults& results) {
  Json json{{"scene", Json(named_scene(results.round.scene))}, {"photos", Json::array()}, {"labels", Json::array()}};
  for (const PhotoResult& result : results.photos) {
    const Pose& pose = result.photo.view.world_T_camera;
    json["photos"].push_back(
        {{"position", position_json(pose.translation())}, {"direction", position_json(pose.linear().col(2))}});
  }
  for (const LabelChange& change : results.labels) {
    Json& label = json["labels"].emplace_back(Json{{"position", position_json(change.label().position)},
                                                   {"kind", results.previous ? name_of(change.kind) : "unchanged"}});
    if (change.kind == LabelChange::Kind::moved) label["from"] = position_json(change.before->position);
  }
  return json;
}

}  // namespace

std::string results_page(const RoundResults& results) {
  const Round& round = results.round;
  const bool is_unfinished = round.resumption().has_value();
  const bool has_skipped = std::any_of(round.stops.begin(), round.stops.end(),
                                       [](const StopRecord& stop) { return stop.result == "skipped"; });
  std::string notes = is_unfinished ? "It is not finished. " + std::string(explain(round.ending)) : "";
  if (has_skipped) notes += " A stop was skipped.";
  for (const std::string& warning : results.warnings) notes += " " + warning;
  const std::string name =
      round.stops.empty() ? "Live flight" : std::filesystem::path(round.route_name).stem().string();
  return fill_page(
      "results.html",
      {{"title", round.number != 0 ? fmt::format("Round {}", round.number) : "No round"},
       {"tone", notes.empty() ? "calm" : "warn"},
       {"about", round.number != 0 ? fmt::format("{}, <time>{}</time>. ", as_html(name), as_html(round.date)) : ""},
       {"headline", as_html(headline_of(results) + " " + notes)},
       {"body", labels_html(results) + stock_html(results) + photos_html(results) + stops_html(round)},
       {"data", as_script_data(to_text(drawing_of(results)))},
       {"style", std::string(asset("style.css")).append(asset("results.css"))},
       {"script", joined_scripts({"common.js", "room.js", "results.js"})}});
}

}  // namespace tellonav::ground
