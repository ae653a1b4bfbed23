#include "ground/web_pages.h"

#include <fmt/core.h>
#include <httplib.h>
#undef _res  // resolv.h defines it, and Eigen has a variable of that name.

#include "camera/frame_source.h"
#include "config/json_values.h"
#include "ground/assets.h"
#include "ground/guard.h"

namespace tellonav::ground {
namespace {

constexpr const char* kHtml = "text/html; charset=utf-8";
constexpr const char* kScript = "text/javascript; charset=utf-8";
constexpr const char* kPlainText = "text/plain; charset=utf-8";
constexpr const char* kPagePolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors "
    "'none'";
// A report or a round's page has its own policy. This one also keeps it apart from the page that holds the secret.
constexpr const char* kArchivePolicy = "sandbox allow-scripts allow-downloads; frame-ancestors 'none'";

void respond(httplib::Response& response, int status, const char* type, std::string text,
             const char* policy = kPagePolicy) {
  response.status = status;
  response.set_header("Content-Security-Policy", policy);
  if (text.empty()) return response.set_content("", type);
  // Through a provider the library does not compress, which would only cost time here.
  const auto body = std::make_shared<std::string>(std::move(text));
  response.set_content_provider(body->size(), type,
                                [body](std::size_t offset, std::size_t size, httplib::DataSink& sink) {
                                  return sink.write(body->data() + offset, size);
                                });
}

void refuse(httplib::Response& response, int status, const std::string& message) {
  respond(response, status, "application/json", to_text({{"ok", false}, {"message", message}}));
}

const char* type_of_file(std::string_view name) {
  if (name.ends_with(".jpg")) return "image/jpeg";
  if (name.ends_with(".csv")) return "text/csv; charset=utf-8";
  return name.ends_with(".html") ? kHtml : kPlainText;
}

}  // namespace

void add_watching_routes(httplib::Server& http, bool has_jobs,
                         const std::function<std::string(const httplib::Request&)>& snapshot) {
  const std::string instance = fmt::format("{:.6f}", monotonic_now_s());
  const auto route = [&](const char* path, const char* type,
                         const std::function<std::string(const httplib::Request&)>& make) {
    http.Get(path, [=](const httplib::Request& request, httplib::Response& response) {
      if (!is_direct(request.get_header_value("Host")))
        return respond(response, 403, kPlainText, "Open this page by its address.");
      response.set_header("X-Station", instance);
      if (has_jobs) response.set_header("X-Commands", "yes");
      respond(response, 200, type, make(request));
    });
  };
  route("/", kHtml, [](const auto&) { return std::string(asset("ground.html")); });
  route("/style.css", "text/css",
        [](const auto&) { return std::string(asset("style.css")).append(asset("ground.css")); });
  route("/three.js", kScript, [](const auto&) { return joined_scripts({"three.min.js", "OrbitControls.js"}); });
  route("/page.js", kScript, [](const auto&) {
    return joined_scripts({"chart.min.js", "common.js", "room.js", "solid.js", "camera.js", "plots.js", "status.js",
                           "client.js", "commands.js", "target.js", "draft.js", "sketch.js", "forms.js", "editor.js",
                           "flights.js", "ground.js"});
  });
  route("/data", "application/json", snapshot);
}

std::string add_job_routes(httplib::Server& http, Jobs& jobs) {
  std::string secret = new_secret();
  // Links must carry their key in their address, where it may be passed on. So theirs is another, which can only read.
  const std::string reading_key = new_secret();
  http.Post("/jobs/([a-z]+)", [&jobs, secret, reading_key](const httplib::Request& request,
                                                           httplib::Response& response) {
    if (!is_own_page(request.get_header_value("Host"), request.get_header_value("Origin")) ||
        !is_secret(request.get_header_value("X-Secret"), secret))
      return refuse(response, 403, "This page may only watch. Open the whole address that `tellonav ground` printed.");
    const std::string job = request.matches[1];
    try {
      response.set_header("X-Reading-Key", reading_key);
      respond(response, 200, job == "picture" ? "image/jpeg" : "application/json", jobs.run(job, request.body));
    } catch (const std::exception& error) {
      refuse(response, 200, error.what());
    }
  });
  http.Get("/archive/([0-9a-f]+)/(report|[0-9]{1,9})/(.+)",
           [&jobs, reading_key](const httplib::Request& request, httplib::Response& response) {
             if (!is_direct(request.get_header_value("Host")) || !is_secret(request.matches[1].str(), reading_key))
               return respond(response, 403, kPlainText, "This link is from an earlier run of `tellonav ground`.");
             const std::string name = request.matches[3];
             try {
               if (request.matches[2] == "report")
                 return respond(response, 200, kHtml, jobs.run("report", to_text({{"log", name}})), kArchivePolicy);
               const Json round{{"round", std::stoi(request.matches[2])}};
               if (name == "index.html") jobs.run("results", to_text(round));  // It may have been resumed meanwhile.
               respond(response, 200, type_of_file(name), jobs.run("file", to_text({{"of", round}, {"name", name}})),
                       kArchivePolicy);
             } catch (const std::exception& error) {
               respond(response, 404, kPlainText, error.what());
             }
           });
  return secret;
}

}  // namespace tellonav::ground
