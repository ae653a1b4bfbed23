#include "ground/archive.h"

#include "config/output_file.h"
#include "ground/report.h"
#include "ground/results_page.h"
#include "results/results_text.h"
#include "rounds/flight_history.h"
#include "rounds/surfaces.h"

namespace tellonav::ground {
namespace {

constexpr std::size_t kMaxListedFlights = 200;
constexpr const char* kResultsPage = "index.html";

/// The map is loaded only if a label needs it. Without it, such a label's sigma says that its distance is a guess.
SurfaceFinder surfaces_of(const std::string& config_path) {
  if (config_path.empty()) return {};
  return [config_path, setup = std::shared_ptr<const Setup>(), has_tried = false](
             const auto& from, const auto& direction) mutable -> std::optional<Eigen::Vector3d> {
    try {
      if (!std::exchange(has_tried, true)) setup = std::make_shared<Setup>(load_setup(config_path));
    } catch (const InputError&) {
      return std::nullopt;
    }
    return setup ? surface_along(*setup, from, direction) : std::nullopt;
  };
}

}  // namespace

Archive::Archive(std::string config_path, const std::string& state_dir)
    : config_path_(std::move(config_path)),
      state_dir_(config_path_.empty() ? state_dir
                                      : parse_config(read_text_file(config_path_), FileNeed::optional).state_dir) {}

Json Archive::make_results(const Json& request) {
  ResultsQuery query{state_dir_, request.value("round", 0), request.value("compare", 0), std::nullopt,
                     surfaces_of(config_path_)};
  if (request.contains("expected")) {
    const auto bytes = request["expected"].at("bytes").get<std::vector<char>>();
    query.expected = {request["expected"].at("name"), {bytes.begin(), bytes.end()}};
  }
  made_for_.clear();
  files_.clear();
  photo_paths_.clear();
  const FileSink put = [&](const std::string& name, std::string_view bytes) { files_[name] = bytes; };
  const RoundResults results = gather_results(query, put);
  write_tables(results, put);
  Json names = Json::array();
  for (const PhotoResult& result : results.photos) {
    photo_paths_[result.file] = results.round.folder / result.photo.view.file;
    names.push_back(result.file);
  }
  for (const auto& entry : files_) names.push_back(entry.first);
  put(kResultsPage, results_page(results));
  names.push_back(kResultsPage);
  made_for_ = to_text(request);
  return {{"files", names},
          {"text", describe(results)},
          {"warnings", results.warnings},
          {"has_all_expected", has_all_expected(results)}};
}

std::string Archive::run(const std::string& job, const std::string& request) {
  const Json json = Json::parse(request);
  const std::scoped_lock lock(mutex_);
  if (job == "rounds") return describe_rounds(state_dir_);
  if (job == "results") return to_text(make_results(json));
  if (job == "file") {
    if (to_text(json.at("of")) != made_for_) make_results(json.at("of"));
    const std::string name = json.at("name");
    if (photo_paths_.contains(name)) return read_file(photo_paths_[name], kMaxPictureBytes);
    if (files_.contains(name)) return files_[name];
    throw InputError("the results have no file " + in_quotes(name) + ".");
  }
  const std::vector<PastFlight> flights = read_flights(state_dir_);
  if (job == "report") {
    const auto flight = std::find_if(flights.rbegin(), flights.rend(), [&](const PastFlight& each) {
      return !each.log.empty() && each.log.filename() == json.at("log").get<std::string>();
    });
    if (flight == flights.rend()) throw InputError("that flight's log is gone. log.quota_mb says how many are kept.");
    return report_of(flight->log).page;
  }
  if (job != "flights")
    throw InputError("there is no job " + in_quotes(job) + ". Install the same release on both computers.");
  Json list = Json::array();
  for (auto flight = flights.rbegin(); flight != flights.rend() && list.size() < kMaxListedFlights; ++flight)
    list.push_back(json_of(*flight));
  return to_text({{"ok", true}, {"flights", list}});
}

Json expected_json(const TextFile& file) {
  parse_expected_labels(file);
  // As bytes, because it need not be UTF-8.
  return {{"name", file.name}, {"bytes", std::vector<unsigned char>(file.text.begin(), file.text.end())}};
}

Json save_results(Jobs& jobs, const Json& request, const std::string& folder) {
  make_folder(folder);
  Json made = Json::parse(jobs.run("results", to_text(request)));
  for (const Json& entry : made.at("files")) {
    const std::filesystem::path name = std::filesystem::path(entry.get<std::string>()).lexically_normal();
    if (name.empty() || name.is_absolute() || *name.begin() == "..")
      throw std::runtime_error("a file of the results has a bad name.");
    const std::string bytes = jobs.run("file", to_text({{"of", request}, {"name", entry}}));
    make_folder((folder / name).parent_path());
    write_file(folder / name, bytes);
  }
  return made;
}

}  // namespace tellonav::ground
