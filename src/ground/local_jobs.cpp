#include "ground/local_jobs.h"

#include "camera/background.h"
#include "camera/thread_priority.h"

namespace tellonav::ground {
namespace {

constexpr int kSlowJobNiceness = 19;
constexpr int kMaxRequestDepth = 24;

Json parse_request(const std::string& text) {
  return Json::parse(text, [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > kMaxRequestDepth) throw InputError("the request is nested too deeply.");
    return true;
  });
}

}  // namespace

LocalJobs::LocalJobs(const std::string& config_path)
    : daemon_(parse_control_socket(read_text_file(config_path))), editor_(config_path), archive_(config_path, {}) {}

std::string LocalJobs::run(const std::string& job, const std::string& request) {
  try {
    const Json json = parse_request(request);
    if (job == "command") return daemon_.command(json.at("page"), json.at("request"));
    if (job == "beat") daemon_.beat(json.at("page"));
    if (job == "leave") daemon_.leave(json.at("page"));
    if (job == "beat" || job == "leave") return R"({"ok":true})";
    // A thread cannot raise its priority again, so each of these has a new one. On a Pi they get only idle time.
    return Background<std::string>([&] { return run_slowly(job, request, json); }).take();
  } catch (const Json::exception&) {
    throw InputError("the request is not understood. Load the page again.");
  }
}

std::string LocalJobs::run_slowly(const std::string& job, const std::string& request, const Json& json) {
  lower_thread_priority(kSlowJobNiceness);
  if (job == "picture") return daemon_.picture();
  if (job == "room") return to_text(editor_.room());
  if (job == "open") return to_text(editor_.open(json));
  if (job == "check") return to_text(editor_.check(json));
  if (job == "simulate") return to_text(editor_.simulate(json));
  if (job == "plan") return to_text(editor_.plan(json));
  if (job == "save") return to_text(editor_.save(json, daemon_.status()));
  return archive_.run(job, request);
}

}  // namespace tellonav::ground
