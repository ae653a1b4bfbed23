#include "support/opencv_peer.h"

#include <opencv2/aruco.hpp>
#include <opencv2/calib3d.hpp>
#include <opencv2/features2d.hpp>
#include <opencv2/imgcodecs.hpp>
#include <set>

#include "landmarks/markers/marker_search.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

GreyImage to_image(const cv::Mat& grey) { return {{grey.datastart, grey.dataend}, grey.cols, grey.rows}; }

cv::Mat to_mat(const GreyView& image) {
  return cv::Mat(image.height, image.width, CV_8UC1, const_cast<std::uint8_t*>(image.pixels), image.stride).clone();
}

Pose camera_in_world(const cv::Vec3d& turn, const cv::Vec3d& shift) {
  return make_pose(rotation_from_vector({turn[0], turn[1], turn[2]}), {shift[0], shift[1], shift[2]}).inverse();
}

struct PointLists {
  explicit PointLists(const std::vector<npnp::Correspondence>& correspondences) {
    for (const npnp::Correspondence& c : correspondences) {
      points.emplace_back(c.point.x(), c.point.y(), c.point.z());
      rays.emplace_back(c.ray.x(), c.ray.y());
    }
  }

  std::vector<cv::Point3d> points;
  std::vector<cv::Point2d> rays;
};

int index_of(const Dictionary& dictionary) { return static_cast<int>(&dictionary - all_dictionaries().data()); }

cv::Matx33d camera_matrix(const Calibration& c) { return {c.fx, 0, c.cx, 0, c.fy, c.cy, 0, 0, 1}; }

}  // namespace

GreyImage read_image(const std::string& path) { return to_image(cv::imread(path, cv::IMREAD_GRAYSCALE)); }

void write_image(const std::string& path, const GreyView& image) { cv::imwrite(path, to_mat(image)); }

GreyImage opencv_marker_image(const Dictionary& dictionary, int id, int cell_px) {
  cv::Mat marker;
  const int side_px = (dictionary.side + 2) * cell_px;
#if CV_VERSION_MAJOR > 4 || CV_VERSION_MINOR >= 7
  cv::aruco::generateImageMarker(cv::aruco::getPredefinedDictionary(index_of(dictionary)), id, side_px, marker);
#else
  cv::aruco::drawMarker(cv::aruco::getPredefinedDictionary(index_of(dictionary)), id, side_px, marker);
#endif
  cv::Mat page;
  cv::copyMakeBorder(marker, page, 2 * cell_px, 2 * cell_px, 2 * cell_px, 2 * cell_px, cv::BORDER_CONSTANT, 255);
  return to_image(page);
}

std::vector<Detection> opencv_detect(const GreyView& image, const Dictionary& dictionary) {
  cv::setNumThreads(0);
  const cv::Mat grey(image.height, image.width, CV_8UC1, const_cast<std::uint8_t*>(image.pixels), image.stride);
  std::vector<std::vector<cv::Point2f>> corners;
  std::vector<int> ids;
#if CV_VERSION_MAJOR > 4 || CV_VERSION_MINOR >= 7
  cv::aruco::DetectorParameters parameters;
  parameters.cornerRefinementMethod = cv::aruco::CORNER_REFINE_CONTOUR;
  cv::aruco::ArucoDetector(cv::aruco::getPredefinedDictionary(index_of(dictionary)), parameters)
      .detectMarkers(grey, corners, ids);
#else
  const auto parameters = cv::aruco::DetectorParameters::create();
  parameters->cornerRefinementMethod = cv::aruco::CORNER_REFINE_CONTOUR;
  cv::aruco::detectMarkers(grey, cv::aruco::getPredefinedDictionary(index_of(dictionary)), corners, ids, parameters);
#endif
  std::vector<Detection> detections(ids.size());
  for (std::size_t i = 0; i < ids.size(); ++i) {
    detections[i].id = ids[i];
    for (std::size_t k = 0; k < 4; ++k) detections[i].corners[k] = {corners[i][k].x, corners[i][k].y};
  }
  return detections;
}

std::optional<Pose> opencv_locate(const GreyView& image, const LandmarkMap& map, const Calibration& calibration) {
  std::vector<cv::Point3d> points;
  std::vector<cv::Point2d> pixels;
  for (const Detection& detection : opencv_detect(image, map.dictionary())) {
    const Marker* marker = map.find(detection.id);
    for (std::size_t k = 0; marker != nullptr && k < 4; ++k) {
      points.emplace_back(marker->corners[k].x(), marker->corners[k].y(), marker->corners[k].z());
      pixels.emplace_back(detection.corners[k].x(), detection.corners[k].y());
    }
  }
  cv::Vec3d turn;
  cv::Vec3d shift;
  if (points.empty() || !cv::solvePnP(points, pixels, camera_matrix(calibration), calibration.distortion, turn, shift,
                                      false, cv::SOLVEPNP_SQPNP)) {
    return std::nullopt;
  }
  return camera_in_world(turn, shift);
}

std::function<void()> opencv_sqpnp(const PnpProblem& problem) {
  cv::setNumThreads(0);
  return [lists = PointLists(problem.correspondences)] {
    cv::Vec3d turn;
    cv::Vec3d shift;
    cv::solvePnP(lists.points, lists.rays, cv::Matx33d::eye(), cv::noArray(), turn, shift, false, cv::SOLVEPNP_SQPNP);
  };
}

std::function<int()> opencv_ransac(const std::vector<npnp::Correspondence>& correspondences, double max_error) {
  cv::setNumThreads(0);
  return [lists = PointLists(correspondences), max_error] {
    cv::Vec3d turn;
    cv::Vec3d shift;
    std::vector<int> inliers;
    cv::solvePnPRansac(lists.points, lists.rays, cv::Matx33d::eye(), cv::noArray(), turn, shift, false, 100,
                       static_cast<float>(max_error), 0.99, inliers);
    return static_cast<int>(inliers.size());
  };
}

std::vector<Feature> opencv_orb(const GreyView& image) {
  std::vector<cv::KeyPoint> keypoints;
  cv::Mat descriptors;
  cv::ORB::create(2000)->detectAndCompute(to_mat(image), cv::noArray(), keypoints, descriptors);
  std::vector<Feature> features(keypoints.size());
  for (std::size_t i = 0; i < features.size(); ++i) {
    features[i].pixel = {keypoints[i].pt.x, keypoints[i].pt.y};
    features[i].scale = Pyramid::kScales.at(keypoints[i].octave);
    std::memcpy(features[i].descriptor.data(), descriptors.ptr(static_cast<int>(i)), sizeof(Descriptor));
  }
  return features;
}

std::optional<Pose> opencv_relocalise(const GreyView& image, const FeatureMap& map, const Calibration& calibration) {
  const std::vector<Feature> features = opencv_orb(image);
  if (features.empty()) return std::nullopt;
  const auto rows_of = [](const Descriptor* first, std::size_t count, std::size_t step) {
    return cv::Mat(static_cast<int>(count), sizeof(Descriptor), CV_8UC1, const_cast<Descriptor*>(first), step).clone();
  };
  std::vector<std::vector<cv::DMatch>> nearest;
  cv::BFMatcher(cv::NORM_HAMMING)
      .knnMatch(rows_of(&features[0].descriptor, features.size(), sizeof(Feature)),
                rows_of(map.descriptors.data(), map.descriptors.size(), sizeof(Descriptor)), nearest, 2);
  std::vector<cv::Point3f> points;
  std::vector<cv::Point2f> pixels;
  for (const auto& two : nearest) {
    if (two[0].distance > 0.8F * two[1].distance) continue;
    points.emplace_back(cv::Vec3f(map.points[two[0].trainIdx].position.data()));
    pixels.emplace_back(cv::Vec2f(features[two[0].queryIdx].pixel.data()));
  }
  cv::Vec3d turn;
  cv::Vec3d shift;
  std::vector<int> inliers;
  if (points.size() < 12) return std::nullopt;
  cv::solvePnPRansac(points, pixels, camera_matrix(calibration), calibration.distortion, turn, shift, false, 1000, 4.0F,
                     0.999, inliers);
  return inliers.size() < 12 ? std::nullopt : std::optional(camera_in_world(turn, shift));
}

std::vector<double> opencv_read_calibration(const std::string& path) {
  const cv::FileStorage file(path, cv::FileStorage::READ);
  std::vector<double> values;
  for (const char* key : {"camera_matrix", "distortion_coefficients"}) {
    const cv::Mat matrix = file[key].mat();
    values.insert(values.end(), matrix.begin<double>(), matrix.end<double>());
  }
  return values;
}

Eigen::Vector2d opencv_project(const Calibration& calibration, const Eigen::Vector3d& in_camera) {
  const std::vector<cv::Point3d> points{{in_camera.x(), in_camera.y(), in_camera.z()}};
  std::vector<cv::Point2d> pixels;
  if (calibration.model == LensModel::fisheye) {
    cv::fisheye::projectPoints(points, pixels, cv::Vec3d(), cv::Vec3d(), camera_matrix(calibration),
                               cv::Vec4d(calibration.distortion.data()));
  } else {
    cv::projectPoints(points, cv::Vec3d(), cv::Vec3d(), camera_matrix(calibration), calibration.distortion, pixels);
  }
  return {pixels[0].x, pixels[0].y};
}

void Recall::add(const GreyView& image, const Dictionary& dictionary,
                 const std::function<bool(const Detection&)>& is_true) {
  MarkerSearch search(dictionary, nullptr);
  const std::vector<Detection>& ours = search.find_all(image);
  for (const Detection& detection : ours) ++(is_true(detection) ? found : our_false);
  for (const Detection& theirs : opencv_detect(image, dictionary)) {
    if (!is_true(theirs)) {
      ++peer_false;
      continue;
    }
    ++peer_found;
    const auto same = [&](const Detection& s) {
      return s.id == theirs.id && contains(s.corners, centre_of(theirs.corners));
    };
    shared += static_cast<int>(std::any_of(ours.begin(), ours.end(), same));
  }
}

Recall rendered_recall(Hardship hardship, int pictures) {
  Recall recall;
  sim::Random random(static_cast<std::uint64_t>(hardship));
  const Calibration calibration = Studio().calibration;
  for (const char* name : {"DICT_4X4_50", "DICT_6X6_250", "DICT_APRILTAG_36h11"}) {
    Studio studio({*find_dictionary(name), {}}, calibration);
    for (int i = 0; i < pictures; ++i) {
      const sim::Shot shot = scatter_markers(studio, hardship, random);
      recall.add(studio.take(shot).image, studio.map.dictionary(),
                 [&](const Detection& s) { return is_true_detection(studio, shot, s); });
    }
  }
  return recall;
}

Recall photograph_recall() {
  struct Folder {
    const char* path;
    const char* dictionary;
    std::function<bool(int)> has_id;
  };
  const std::set<int> pi_ids{1, 100, 103, 106, 107, 110, 111, 112, 245, 246, 403};
  Recall recall;
  for (const Folder& folder : {Folder{"tello_board/images", "DICT_6X6_1000", [](int id) { return id < 20; }},
                               {"pi_camera_markers", "DICT_5X5_1000", [&](int id) { return pi_ids.contains(id); }},
                               {"table_markers", "DICT_ARUCO_ORIGINAL", [](int id) { return id >= 1 && id <= 11; }},
                               {"apriltag_photos", "DICT_APRILTAG_36h11", [](int id) { return id == 0; }}}) {
    for (const auto& entry : std::filesystem::directory_iterator(data_path(folder.path))) {
      if (entry.path().extension() != ".jpg" && entry.path().extension() != ".png") continue;
      recall.add(read_image(entry.path()).view(), *find_dictionary(folder.dictionary),
                 [&](const Detection& s) { return folder.has_id(s.id); });
    }
  }
  return recall;
}

}  // namespace tellonav::testing
