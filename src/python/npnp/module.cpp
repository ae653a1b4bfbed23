// npnp._npnp: the solver on NumPy's arrays.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <Eigen/Geometry>

#include "geometry/lens.h"
#include "npnp/paper.h"

namespace {

namespace py = pybind11;
using Numbers = py::array_t<double, py::array::c_style | py::array::forcecast>;
using tellonav::Calibration;

struct Answer : npnp::Solution {
  bool has_pose() const { return status != npnp::Status::degenerate; }

  std::optional<std::vector<std::int32_t>> inliers;
};

[[noreturn]] void refuse(const char* name, const char* shape) {
  throw py::value_error(std::string(name) + " must be " + shape);
}

Numbers numbers_of(const py::object& object, const char* name) {
  if (Numbers::check_(object)) return py::reinterpret_borrow<Numbers>(object);
  Numbers numbers = Numbers::ensure(object);
  if (!numbers) refuse(name, "an array of numbers");
  return numbers;
}

/// OpenCV's ways to list them: (N, width), (N, 1, width) and (1, N, width).
bool has_rows(const Numbers& array, int width) {
  const bool is_list = array.ndim() == 2 || (array.ndim() == 3 && (array.shape(0) == 1 || array.shape(1) == 1));
  return is_list && array.shape(array.ndim() - 1) == width;
}

Calibration calibration_of(const py::object& camera_matrix, const py::object& dist_coeffs, bool fisheye) {
  const Numbers matrix = numbers_of(camera_matrix, "camera_matrix");
  const double* k = matrix.data();
  if (matrix.ndim() != 2 || matrix.shape(0) != 3 || matrix.shape(1) != 3 || !(k[0] > 0.0 && k[4] > 0.0) ||
      k[6] != 0.0 || k[7] != 0.0 || !std::isfinite(k[0] + k[1] + k[2] + k[4] + k[5]))
    refuse("camera_matrix", "3x3: [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]");
  Calibration c{0,    0,    k[0], k[4],
                k[2], k[5], k[1], fisheye ? tellonav::LensModel::fisheye : tellonav::LensModel::pinhole};
  if (dist_coeffs.is_none()) return c;
  const Numbers terms = numbers_of(dist_coeffs, "dist_coeffs");
  const py::ssize_t count = terms.size();
  const bool is_vector = terms.ndim() > 0 && *std::max_element(terms.shape(), terms.shape() + terms.ndim()) == count;
  const bool is_known =
      count == 4 || (!fisheye && (count == 5 || count == 8 || count == 12 ||
                                  (count == 14 && terms.data()[12] == 0.0 && terms.data()[13] == 0.0)));
  if (count != 0 && !(is_vector && is_known))
    refuse("dist_coeffs", fisheye ? "4 numbers for a fisheye" : "4, 5, 8 or 12 numbers in a row, or 14 with no tilt");
  std::copy_n(terms.data(), std::min<py::ssize_t>(count, 12), c.distortion.begin());
  return c;
}

/// Making a lens takes longer than a solve, so each thread keeps its last.
const tellonav::Lens& lens_for(const Calibration& calibration) {
  thread_local std::optional<tellonav::Lens> lens;
  return lens && lens->calibration() == calibration ? *lens : lens.emplace(calibration);
}

/// Calls `solve` on the rays, without the GIL. A pixel that no ray reaches gets a NaN.
template <typename Solve>
Answer solve_pixels(const py::object& point_list, const py::object& pixel_list, const Calibration& calibration,
                    Solve solve) {
  const Numbers points = numbers_of(point_list, "points");
  const Numbers pixels = numbers_of(pixel_list, "pixels");
  if (!has_rows(points, 3)) refuse("points", "of shape (N, 3), (N, 1, 3) or (1, N, 3)");
  if (!has_rows(pixels, 2)) refuse("pixels", "of shape (N, 2), (N, 1, 2) or (1, N, 2)");
  if (points.size() / 3 != pixels.size() / 2) refuse("points and pixels", "as many as each other");
  std::vector<npnp::Correspondence> all(points.size() / 3);
  const double* point = points.data();
  const double* pixel = pixels.data();

  const py::gil_scoped_release others_may_run;
  const tellonav::Lens& lens = lens_for(calibration);
  for (std::size_t i = 0; i < all.size(); ++i)
    all[i] = {Eigen::Vector3d(point + 3 * i),
              lens.ray(Eigen::Vector2d(pixel + 2 * i)).value_or(Eigen::Vector3d::Constant(NAN))};
  return solve(all);
}

Answer solve(const py::object& points, const py::object& pixels, const py::object& camera_matrix,
             const py::object& dist_coeffs, bool fisheye, bool angular, const std::string& method) {
  if (method != "npnp" && method != "barrier" && method != "paper") refuse("method", "npnp, barrier or paper");
  if (method == "paper" && angular) refuse("angular", "false with the paper's method");
  const npnp::Options options{.method = method == "barrier" ? npnp::Method::barrier : npnp::Method::npnp,
                              .error = angular ? npnp::Error::angle : npnp::Error::distance};
  return solve_pixels(points, pixels, calibration_of(camera_matrix, dist_coeffs, fisheye), [&](const auto& all) {
    return Answer{method == "paper" ? npnp::paper::solve(all) : npnp::solve(all, options)};
  });
}

Answer solve_robust(const py::object& points, const py::object& pixels, const py::object& camera_matrix,
                    const py::object& dist_coeffs, bool fisheye, double max_error_px, double confidence,
                    int max_samples, std::uint64_t seed) {
  if (!(max_error_px > 0.0) || max_samples < 1) refuse("max_error_px and max_samples", "positive");
  if (!(confidence > 0.0 && confidence < 1.0)) refuse("confidence", "between 0 and 1");
  const Calibration calibration = calibration_of(camera_matrix, dist_coeffs, fisheye);
  return solve_pixels(points, pixels, calibration, [&](std::vector<npnp::Correspondence>& all) {
    for (npnp::Correspondence& c : all) {
      if (!c.ray.allFinite() || !c.point.allFinite()) c = {Eigen::Vector3d::Zero(), Eigen::Vector3d::UnitZ(), 0.0};
    }
    std::vector<npnp::Correspondence> kept(all.size());
    Answer answer{npnp::solve_robust(all, kept,
                                     {.max_error = max_error_px / calibration.fx,
                                      .confidence = confidence,
                                      .max_samples = max_samples,
                                      .seed = seed})};
    std::vector<std::int32_t>& inliers = answer.inliers.emplace();
    for (std::int32_t i = 0; i < std::ssize(kept) && answer.has_pose(); ++i) {
      if (kept[i].weight > 0.0) inliers.push_back(i);
    }
    return answer;
  });
}

py::object array_of(const Answer& answer, std::vector<py::ssize_t> shape, const double* values) {
  return answer.has_pose() ? py::object(Numbers(std::move(shape), values)) : py::none();
}

}  // namespace

PYBIND11_MODULE(_npnp, module) {  // NOLINT: pybind11's own code.
  using py::literals::operator""_a;
  py::class_<Answer>(
      module, "Pose",
      "A point p is at R p + t in the camera's frame. A degenerate pose has a reason, and None for those.")
      .def_property_readonly("status", [](const Answer& a) { return to_string(a.status); })
      .def_property_readonly("reason", [](const Answer& a) { return a.has_pose() ? nullptr : to_string(a.degeneracy); })
      .def_property_readonly("R",
                             [](const Answer& a) {
                               return array_of(a, {3, 3}, Eigen::Matrix3d(a.camera_R_world.transpose()).data());
                             })
      .def_property_readonly("t", [](const Answer& a) { return array_of(a, {3}, a.camera_t_world.data()); })
      .def_property_readonly("tvec",
                             [](const Answer& a) {
                               return array_of(a, {3, 1}, a.camera_t_world.data());
                             })
      .def_property_readonly("rvec",
                             [](const Answer& a) {
                               const Eigen::AngleAxisd turn(a.camera_R_world);
                               return array_of(a, {3, 1}, Eigen::Vector3d(turn.angle() * turn.axis()).data());
                             })
      .def_property_readonly("newton_steps", [](const Answer& a) { return a.newton_steps; })
      .def_property_readonly("cost", [](const Answer& a) { return a.cost; })
      .def_property_readonly("lower_bound", [](const Answer& a) { return a.lower_bound; })
      .def_property_readonly(
          "inliers",
          [](const Answer& a) {
            return a.inliers ? py::object(py::array_t<std::int32_t>(std::ssize(*a.inliers), a.inliers->data()))
                             : py::none();
          })
      .def("__repr__", [](const py::object& self) {
        return py::str("<npnp.Pose {}, t={}>").format(self.attr("status"), self.attr("t"));
      });
  module.def("solve", solve, "The pose with the least squared distances from the points to their pixels' rays.",
             "points"_a, "pixels"_a, "camera_matrix"_a, "dist_coeffs"_a = py::none(), py::kw_only(),
             "fisheye"_a = false, "angular"_a = false, "method"_a = "npnp");
  module.def("solve_robust", solve_robust,
             "The least angles off the rays, among outliers. The pose's `inliers` are the indices that it used.",
             "points"_a, "pixels"_a, "camera_matrix"_a, "dist_coeffs"_a = py::none(), py::kw_only(),
             "fisheye"_a = false, "max_error_px"_a = 4.0, "confidence"_a = 0.999, "max_samples"_a = 2000, "seed"_a = 1);
}
