// npnp._npnp: the solver on NumPy's arrays.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <Eigen/Geometry>
#include <atomic>
#include <future>

#include "geometry/lens.h"
#include "npnp/ambiguity.h"
#include "npnp/paper.h"

namespace {

namespace py = pybind11;
using Numbers = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Indices = py::array_t<std::int32_t>;
using Rows = std::vector<npnp::Correspondence>;
using RowMajor = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;
using tellonav::Calibration;

constexpr py::ssize_t kNumbersOfARow = sizeof(npnp::Correspondence) / sizeof(double);

/// A solution as plain numbers, for pickles and for solve_many's table. many.py knows this order.
struct Record {
  static constexpr py::ssize_t kNumbers = 19;

  explicit Record(const npnp::Solution& s)
      : rotation(s.camera_R_world),
        translation(s.camera_t_world),
        cost(s.cost),
        lower_bound(s.lower_bound),
        status(static_cast<int>(s.status)),
        degeneracy(static_cast<int>(s.degeneracy)),
        newton_steps(s.newton_steps) {}

  bool has_pose() const { return static_cast<npnp::Status>(status) != npnp::Status::degenerate; }

  RowMajor rotation;
  Eigen::Vector3d translation;
  double cost;
  double lower_bound;
  double status;
  double degeneracy;
  double newton_steps;
  double is_robust = 0.0;
  double beyond_lens = 0.0;  ///< How many pixels were left out because no ray reaches them.
};
static_assert(sizeof(Record) == Record::kNumbers * sizeof(double));

struct Answer : Record {
  /// Worked out when asked for, since it can take longer than the solve.
  std::vector<Answer> others() const {
    std::vector<Answer> answers;
    if (!has_pose()) return answers;
    for (const npnp::Pose& pose : npnp::other_poses(rows, {rotation, translation})) {
      npnp::Solution other{pose, npnp::Status::uncertified};
      for (const npnp::Correspondence& c : rows) {
        if (c.weight > 0.0)
          other.cost += (pose.camera_R_world * c.point + pose.camera_t_world).cross(c.ray.normalized()).squaredNorm();
      }
      answers.push_back({Record(other), {}});
    }
    return answers;
  }

  Rows rows;  ///< What was solved. Those that were left out have no weight.
};

[[noreturn]] void refuse(const char* name, const char* shape) {
  throw py::value_error(std::string(name) + " must be " + shape);
}

Numbers numbers_of(const py::object& object, const char* name) {
  if (Numbers::check_(object)) return py::reinterpret_borrow<Numbers>(object);
  const bool is_umat = std::string_view(Py_TYPE(object.ptr())->tp_name).ends_with("UMat");
  Numbers numbers = Numbers::ensure(is_umat ? object.attr("get")() : object);
  if (!numbers) refuse(name, "an array of numbers");
  return numbers;
}

/// Whether it is a list of rows of that width, once the axes of length one are dropped, as OpenCV drops them.
bool has_rows(const Numbers& array, int width) {
  int axes = 0;
  py::ssize_t last = 0;
  for (const py::ssize_t length : std::span(array.shape(), array.ndim())) {
    if (length == 1) continue;
    ++axes;
    last = length;
  }
  return array.size() == 0 || (axes <= 2 && last == width);
}

/// OpenCV's camera model.
class Camera {
 public:
  Camera(const py::object& camera_matrix, const py::object& dist_coeffs, bool fisheye) {
    const Numbers matrix = numbers_of(camera_matrix, "camera_matrix");
    const double* k = matrix.data();
    if (matrix.size() != 9 || !has_rows(matrix, 3) || !(k[0] > 0.0 && k[4] > 0.0) || k[6] != 0.0 || k[7] != 0.0 ||
        !std::isfinite(k[0] + k[1] + k[2] + k[4] + k[5]))
      refuse("camera_matrix", "3x3: [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]");
    focal_px_ = k[0];
    plane_from_pixel_ = Eigen::Matrix3d{{k[0], k[1], k[2]}, {0.0, k[4], k[5]}, {0.0, 0.0, 1.0}}.inverse();

    std::array<double, 14> terms{};
    if (!dist_coeffs.is_none()) {
      const Numbers given = numbers_of(dist_coeffs, "dist_coeffs");
      const auto count = static_cast<int>(given.size());
      const bool is_known = count == 4 || (!fisheye && (count == 5 || count == 8 || count == 12 || count == 14));
      if (count != 0 && given.ndim() != 0 && !(is_known && has_rows(given, count)))
        refuse("dist_coeffs", fisheye ? "4 numbers for a fisheye" : "4, 5, 8, 12 or 14 numbers in a row");
      std::copy_n(given.data(), count, terms.begin());
      if (!std::all_of(terms.begin(), terms.end(), [](double term) { return std::isfinite(term); }))
        refuse("dist_coeffs", "finite");
    }
    is_tilted_ = terms[12] != 0.0 || terms[13] != 0.0;
    if (is_tilted_) {  // A tilted sensor, which is a homography after the distortion.
      const Eigen::Matrix3d r = (Eigen::AngleAxisd(-terms[13], Eigen::Vector3d::UnitY()) *
                                 Eigen::AngleAxisd(-terms[12], Eigen::Vector3d::UnitX()))
                                    .matrix();
      const Eigen::Matrix3d along_z{{r(2, 2), 0.0, -r(0, 2)}, {0.0, r(2, 2), -r(1, 2)}, {0.0, 0.0, 1.0}};
      plane_from_pixel_ = (along_z * r).inverse() * plane_from_pixel_;
    }
    const Calibration ideal{.fx = 1.0, .fy = 1.0};
    Calibration unit = ideal;
    if (fisheye) unit.model = tellonav::LensModel::fisheye;
    std::copy_n(terms.begin(), unit.distortion.size(), unit.distortion.begin());
    if (unit == ideal) return;
    // Making a lens takes longer than a solve, so each thread keeps its last.
    thread_local std::optional<tellonav::Lens> last;
    if (!last || last->calibration() != unit) last.emplace(unit);
    lens_ = last;
  }

  double focal_px() const { return focal_px_; }

  /// Fills `rows`. A pixel beyond where the lens model folds back gets no weight. Returns how many those are.
  int make_rows(const double* points, const double* pixels, std::span<npnp::Correspondence> rows) const {
    const Eigen::Matrix3d m = plane_from_pixel_;
    for (npnp::Correspondence& c : rows) {
      const Eigen::Vector2d across =
          m.topLeftCorner<2, 2>() * Eigen::Map<const Eigen::Vector2d>(pixels) + m.col(2).head<2>();
      c.ray.z() = is_tilted_ ? m(2, 0) * pixels[0] + m(2, 1) * pixels[1] + m(2, 2) : 1.0;
      c.ray.head<2>() = across;
      c.point = Eigen::Map<const Eigen::Vector3d>(points);
      c.weight = 1.0;
      for (const double* input : {points, pixels})  // A page ahead, in integers since that may be past the end.
        __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(input) + 4096));  // NOLINT
      points += 3;
      pixels += 2;
    }
    if (!lens_) return 0;
    int beyond = 0;
    for (npnp::Correspondence& c : rows) {
      if (const auto ray = lens_->ray(c.ray.hnormalized())) {
        c.ray = *ray;
      } else if (c.ray.allFinite()) {
        c.weight = 0.0;
        ++beyond;
      }
    }
    return beyond;
  }

 private:
  double focal_px_;
  bool is_tilted_;
  Eigen::Matrix3d plane_from_pixel_;
  std::optional<tellonav::Lens> lens_;  // From the plane z = 1 to itself. Absent if there is no distortion.
};

struct Matches {
  Matches(const py::object& point_list, const py::object& pixel_list)
      : points(numbers_of(point_list, "points")), pixels(numbers_of(pixel_list, "pixels")), count(points.size() / 3) {
    if (!has_rows(points, 3)) refuse("points", "of shape (N, 3), with any further axes of length one");
    if (!has_rows(pixels, 2)) refuse("pixels", "of shape (N, 2), with any further axes of length one");
    if (count != pixels.size() / 2) refuse("points and pixels", "as many as each other");
  }

  Numbers points;
  Numbers pixels;
  py::ssize_t count;
};

/// Calls `solve` on the rays, without the GIL.
template <typename Solve>
Answer solve_pixels(const Matches& matches, const Camera& camera, Solve solve) {
  Rows rows(matches.count);
  const py::gil_scoped_release others_may_run;
  const int beyond = camera.make_rows(matches.points.data(), matches.pixels.data(), rows);
  Record record = solve(rows);
  record.beyond_lens = beyond;
  return {record, std::move(rows)};
}

Answer solve(const py::object& points, const py::object& pixels, const py::object& camera_matrix,
             const py::object& dist_coeffs, bool fisheye, bool angular, const std::string& method) {
  if (method != "npnp" && method != "barrier" && method != "paper") refuse("method", "npnp, barrier or paper");
  if (method == "paper" && angular) refuse("angular", "false with the paper's method");
  const npnp::Options options{.method = method == "barrier" ? npnp::Method::barrier : npnp::Method::npnp,
                              .error = angular ? npnp::Error::angle : npnp::Error::distance};
  return solve_pixels({points, pixels}, {camera_matrix, dist_coeffs, fisheye}, [&](const Rows& rows) {
    return Record(method == "paper" ? npnp::paper::solve(rows) : npnp::solve(rows, options));
  });
}

Answer solve_robust(const py::object& points, const py::object& pixels, const py::object& camera_matrix,
                    const py::object& dist_coeffs, bool fisheye, double max_error_px, double confidence,
                    int max_samples, std::uint64_t seed) {
  if (!(max_error_px > 0.0) || max_samples < 1) refuse("max_error_px and max_samples", "positive");
  if (!(confidence > 0.0 && confidence < 1.0)) refuse("confidence", "between 0 and 1");
  const Camera camera(camera_matrix, dist_coeffs, fisheye);
  return solve_pixels({points, pixels}, camera, [&](Rows& kept) {
    Rows all = kept;
    for (npnp::Correspondence& c : all) {
      if (!c.ray.allFinite() || !c.point.allFinite()) c = {Eigen::Vector3d::Zero(), Eigen::Vector3d::UnitZ(), 0.0};
    }
    Record record(npnp::solve_robust(all, kept,
                                     {.max_error = max_error_px / camera.focal_px(),
                                      .confidence = confidence,
                                      .max_samples = max_samples,
                                      .seed = seed}));
    record.is_robust = 1.0;
    return record;
  });
}

/// Problem i has the matches from starts[i] to starts[i + 1]. Returns a record for each problem.
Numbers solve_table(const py::object& points, const py::object& pixels,
                    const py::array_t<py::ssize_t, py::array::c_style | py::array::forcecast>& start_list,
                    const py::object& camera_matrix, const py::object& dist_coeffs, bool fisheye, bool angular,
                    int threads) {
  const Matches matches(points, pixels);
  const Camera camera(camera_matrix, dist_coeffs, fisheye);
  const std::vector<py::ssize_t> starts(start_list.data(), start_list.data() + start_list.size());
  if (starts.empty() || starts.front() != 0 || starts.back() != matches.count ||
      !std::is_sorted(starts.begin(), starts.end()))
    refuse("starts", "in order, from zero to the number of matches");
  const py::ssize_t problems = std::ssize(starts) - 1;
  Numbers records({problems, Record::kNumbers});
  auto* const first_record = reinterpret_cast<Record*>(records.mutable_data());
  const npnp::Options options{.error = angular ? npnp::Error::angle : npnp::Error::distance};

  // A guess: about as much work as it takes to start a thread.
  constexpr py::ssize_t kMatchesOfAShare = 512;
  const py::ssize_t share = 1 + kMatchesOfAShare * problems / (matches.count + 1);
  std::atomic<py::ssize_t> taken = 0;
  const auto work = [&] {
    Rows rows;
    for (py::ssize_t first = 0; (first = taken.fetch_add(share)) < problems;) {
      for (py::ssize_t i = first; i < std::min(first + share, problems); ++i) {
        rows.resize(starts[i + 1] - starts[i]);
        const int beyond =
            camera.make_rows(matches.points.data() + 3 * starts[i], matches.pixels.data() + 2 * starts[i], rows);
        std::construct_at(first_record + i, npnp::solve(rows, options))->beyond_lens = beyond;
      }
    }
  };
  {
    const py::gil_scoped_release others_may_run;
    std::vector<std::future<void>> workers;
    for (int i = 1; i < threads && i * share < problems; ++i) workers.push_back(std::async(std::launch::async, work));
    work();
    for (std::future<void>& worker : workers) worker.get();
  }
  return records;
}

py::tuple state_of(const Answer& answer) {
  return py::make_tuple(
      Numbers(Record::kNumbers, answer.rotation.data()),
      Numbers({std::ssize(answer.rows), kNumbersOfARow}, reinterpret_cast<const double*>(answer.rows.data())));
}

Answer answer_from(const Numbers& record, const Numbers& rows) {
  if (record.size() != Record::kNumbers || rows.size() % kNumbersOfARow != 0)
    refuse("a pose's state", "from this version of npnp");
  const auto* first = reinterpret_cast<const npnp::Correspondence*>(rows.data());
  return {*reinterpret_cast<const Record*>(record.data()), {first, first + rows.size() / kNumbersOfARow}};
}

py::object array_of(const Answer& answer, std::vector<py::ssize_t> shape, const double* values) {
  return answer.has_pose() ? py::object(Numbers(std::move(shape), values)) : py::none();
}

std::optional<std::string> reason_of(const Answer& answer) {
  if (answer.has_pose()) return std::nullopt;
  std::string reason = to_string(static_cast<npnp::Degeneracy>(answer.degeneracy));
  if (answer.beyond_lens == 0.0) return reason;
  return reason + ", after leaving out " + std::to_string(static_cast<int>(answer.beyond_lens)) +
         " of the pixels, which lie beyond where the lens's distortion model folds back. Check dist_coeffs";
}

std::vector<std::string> warnings_of(const Answer& answer) {
  std::vector<std::string> warnings;
  if (!answer.others().empty()) warnings.emplace_back("ambiguous");
  if (answer.beyond_lens > 0.0) warnings.emplace_back("beyond_lens");
  return warnings;
}

py::object inliers_of(const Answer& answer) {
  if (answer.is_robust == 0.0 && answer.beyond_lens == 0.0) return py::none();
  std::vector<std::int32_t> used;
  for (std::int32_t i = 0; i < std::ssize(answer.rows) && answer.has_pose(); ++i) {
    if (answer.rows[i].weight > 0.0) used.push_back(i);
  }
  return Indices(std::ssize(used), used.data());
}

}  // namespace

PYBIND11_MODULE(_npnp, module) {  // NOLINT: pybind11's own code.
  using py::literals::operator""_a;
  py::class_<Answer>(
      module, "Pose",
      "A point p is at R p + t in the camera's frame. A degenerate pose has a reason, and None for those.")
      .def(py::init(&answer_from), "From the state that a pickle holds.")
      .def("__reduce__", [](const Answer& a) { return py::make_tuple(py::type::of<Answer>(), state_of(a)); })
      .def_property_readonly("status", [](const Answer& a) { return to_string(static_cast<npnp::Status>(a.status)); })
      .def_property_readonly("reason", reason_of)
      .def_property_readonly("warnings", warnings_of)
      .def_property_readonly("other_poses", &Answer::others)
      .def_property_readonly("R",
                             [](const Answer& a) {
                               return array_of(a, {3, 3}, a.rotation.data());
                             })
      .def_property_readonly("t", [](const Answer& a) { return array_of(a, {3}, a.translation.data()); })
      .def_property_readonly("tvec",
                             [](const Answer& a) {
                               return array_of(a, {3, 1}, a.translation.data());
                             })
      .def_property_readonly("rvec",
                             [](const Answer& a) {
                               const Eigen::AngleAxisd turn(a.rotation);
                               return array_of(a, {3, 1}, Eigen::Vector3d(turn.angle() * turn.axis()).data());
                             })
      .def_property_readonly("newton_steps", [](const Answer& a) { return static_cast<int>(a.newton_steps); })
      .def_property_readonly("cost", [](const Answer& a) { return a.cost; })
      .def_property_readonly("lower_bound", [](const Answer& a) { return a.lower_bound; })
      .def_property_readonly("inliers", inliers_of)
      .def("__repr__", [](const py::object& self) {
        const py::list warnings = self.attr("warnings");
        return py::str("<npnp.Pose {}, t={}>")
            .format(py::str(", ").attr("join")(py::list(py::make_tuple(self.attr("status"))) + warnings),
                    self.attr("t"));
      });
  module.def("solve", solve, "The pose with the least squared distances from the points to their pixels' rays.",
             "points"_a, "pixels"_a, "camera_matrix"_a, "dist_coeffs"_a = py::none(), py::kw_only(),
             "fisheye"_a = false, "angular"_a = false, "method"_a = "npnp");
  module.def("solve_robust", solve_robust,
             "The least angles off the rays, among outliers. The pose's `inliers` are the indices that it used.",
             "points"_a, "pixels"_a, "camera_matrix"_a, "dist_coeffs"_a = py::none(), py::kw_only(),
             "fisheye"_a = false, "max_error_px"_a = 4.0, "confidence"_a = 0.999, "max_samples"_a = 2000, "seed"_a = 1);
  module.def("solve_table", solve_table, "The compiled part of solve_many.");
}
