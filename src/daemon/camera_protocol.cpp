#include "daemon/camera_protocol.h"

#include "config/json_values.h"
#include "landmarks/features/pyramid.h"
#include "landmarks/markers/marker_search.h"
#include "localize/marker_pose.h"
#include "rounds/surfaces.h"

namespace tellonav {
namespace {

Json json_of(const Calibration& lens) {
  const bool is_fisheye = lens.model == LensModel::fisheye;
  return {{"camera_matrix", {{lens.fx, lens.skew, lens.cx}, {0.0, lens.fy, lens.cy}, {0.0, 0.0, 1.0}}},
          {"dist_coeffs", std::vector(lens.distortion.begin(), lens.distortion.begin() + (is_fisheye ? 4 : 12))},
          {"fisheye", is_fisheye}};
}

void append_shrunk(const GreyView& image, int factor, Size size, std::string& bytes) {
  GreyImage shrunk;
  if (factor > 1) shrink_by(image, factor, shrunk);
  const GreyView view = factor > 1 ? shrunk.view() : image;
  for (int y = 0; y < size.height; ++y) bytes.append(reinterpret_cast<const char*>(view.row(y)), size.width);
}

/// Both planes of YUV 4:2:0, for a picture that has been shrunk to that size.
void append_chroma(const Snapshot& frame, int factor, Size size, std::string& bytes) {
  const GreyView planes = frame.chroma.view();
  const int rows = planes.height / 2;
  const int step_x = planes.width == frame.grey.width ? 2 * factor : factor;
  const int step_y = rows == frame.grey.height ? 2 * factor : factor;
  for (int plane = 0; plane < 2; ++plane) {
    for (int y = 0; y < size.height / 2; ++y) {
      const std::uint8_t* row = planes.row(plane * rows + y * step_y);
      for (std::ptrdiff_t x = 0; x < size.width / 2; ++x) bytes += static_cast<char>(row[x * step_x]);
    }
  }
}

/// Each is located by itself, as the one marker of a map.
Json unmapped_markers(const Snapshot& frame, const LandmarkMap& map, const Lens& lens, double size_m, int factor) {
  Json found = Json::array();
  MarkerSearch search(map.dictionary(), &lens);
  for (const Detection& seen : search.find_all(frame.grey.view())) {
    if (map.find(seen.id) != nullptr) continue;
    const LandmarkMap alone(map.dictionary(), {Marker(seen.id, size_m, Pose::Identity())});
    const Fix fix = MarkerPoseSolver(alone, lens).solve({&seen, 1}, std::nullopt);
    if (fix.status == FixStatus::lost) continue;
    const Pose camera_T_marker = fix.world_T_camera.inverse();
    Json marker{{"id", seen.id}, {"in_camera", pose_json(camera_T_marker)}};
    if (frame.world_T_camera) marker["in_map"] = pose_json(*frame.world_T_camera * camera_T_marker);
    for (const Pixel& corner : seen.corners) {
      const Eigen::Array2d pixel = (corner.cast<double>().array() + 0.5) / factor - 0.5;
      marker["corners"].push_back({pixel.x(), pixel.y()});
    }
    found.push_back(std::move(marker));
  }
  return found;
}

std::string refusal(const char* reason, const char* message) {
  return to_line({{"ok", false}, {"bad_input", *reason == 0}, {"reason", reason}, {"message", message}});
}

std::string answer_frame(const nlohmann::json& request, const Setup& setup,
                         const std::function<const Snapshot*(Snapshot::Detail)>& next_frame) {
  const double max_width = request.value("width", 1e4);
  const double marker_size_m = request.value("marker_size", 0.0);
  if (!(max_width >= 16)) return refusal("", "width must be at least 16 pixels.");
  if (!(marker_size_m >= 0.0 && marker_size_m <= 2.0))
    return refusal("", "marker_size must be in metres, and at most 2.");
  const Snapshot* frame = next_frame(request.value("colour", true) ? Snapshot::Detail::colour : Snapshot::Detail::grey);
  if (frame == nullptr) return refusal("no_frames", "The camera gives no frames.");

  const int factor = std::min(static_cast<int>(std::ceil(frame->grey.width / max_width)), frame->grey.height / 2);
  const Size size{frame->grey.width / factor / 2 * 2, frame->grey.height / factor / 2 * 2};
  const bool has_colour = !frame->chroma.pixels.empty();
  std::string pixels;
  append_shrunk(frame->grey.view(), factor, size, pixels);
  if (has_colour) append_chroma(*frame, factor, size, pixels);

  Json answer{{"ok", true},
              {"index", frame->index},
              {"timestamp", frame->exposed_at_s},
              {"width", size.width},
              {"height", size.height},
              {"factor", factor},
              {"format", has_colour ? (frame->is_full_range ? "yuvj420p" : "yuv420p") : "gray"},
              {"bytes", pixels.size()},
              {"camera_size", {frame->grey.width, frame->grey.height}}};
  if (frame->world_T_camera) answer["pose"] = pose_json(*frame->world_T_camera);
  if (const auto lens = resized(setup.calibration, frame->grey.width, frame->grey.height)) {
    answer["calibration"] = json_of(shrunk(*lens, factor));
    if (marker_size_m > 0.0)
      answer["markers"] = unmapped_markers(*frame, setup.map, Lens(*lens), marker_size_m, factor);
  }
  return to_line(answer) + pixels;
}

std::string answer_locate(const nlohmann::json& request, const Setup& setup) {
  const auto pixel = request.at("pixel").get<std::array<double, 2>>();
  const auto size = request.at("camera_size").get<std::array<std::uint16_t, 2>>();
  const Pose pose = pose_from(request.at("pose"));
  const auto lens = size[0] > 0 && size[1] > 0 ? resized(setup.calibration, size[0], size[1]) : std::nullopt;
  if (!lens || std::min(pixel[0], pixel[1]) < -0.5 || pixel[0] > size[0] || pixel[1] > size[1])
    return refusal("", "that pixel is not in the picture. Give its column, and then its row.");
  Json answer{{"ok", true}};
  if (const auto ray = Lens(*lens).ray({pixel[0], pixel[1]})) {
    const Eigen::Vector3d direction = pose.linear() * ray->normalized();
    if (const auto hit = surface_along(setup, pose.translation(), direction)) answer["position"] = to_json(*hit);
  }
  return to_line(answer);
}

}  // namespace

std::string answer_camera_request(std::string_view line, const Setup& setup,
                                  const std::function<const Snapshot*(Snapshot::Detail)>& next_frame) {
  try {
    const nlohmann::json request = nlohmann::json::parse(line);
    if (request.at("command") == "frame") return answer_frame(request, setup, next_frame);
    if (request.at("command") == "locate") return answer_locate(request, setup);
  } catch (const Json::exception&) {
    return refusal("", R"(the request is not understood. Send one line of JSON, such as {"command":"frame"}.)");
  }
  return refusal("", "a connection to the camera takes only the commands frame and locate.");
}

}  // namespace tellonav
