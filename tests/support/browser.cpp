#include "support/browser.h"

#include <httplib.h>

#include "support/receiver.h"

namespace tellonav::testing {

using nlohmann::json;

HttpAnswer http_get(int port, const std::string& path, const std::string& host) {
  const auto answer = httplib::Client("127.0.0.1", port).Get(path, {{"Host", host}});
  return answer ? HttpAnswer{answer->status, answer->body} : HttpAnswer();
}

Browser::Browser() : port_(free_port()), driver_({"chromedriver", "--port=" + std::to_string(port_)}) {
  if (!eventually([&] { return http_get(port_, "/status").status == 200; }))
    throw std::runtime_error("chromedriver does not answer: " + driver_.err());
  std::vector<std::string> flags{"--headless",
                                 "--disable-gpu",
                                 "--disable-quic",
                                 "--disable-dev-shm-usage",
                                 "--disable-component-update",
                                 "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                                 "--user-data-dir=" + profile_ / ""};
  if (::geteuid() == 0) flags.emplace_back("--no-sandbox");  // It will not start as root without.
  json wanted;
  wanted["capabilities"]["alwaysMatch"]["goog:chromeOptions"]["args"] = flags;
  session_ = "/session/" + post("/session", wanted).at("sessionId").get<std::string>();
}

Browser::~Browser() { httplib::Client("127.0.0.1", port_).Delete(session_); }

json Browser::post(const std::string& path, const json& body) const {
  httplib::Client client("127.0.0.1", port_);
  client.set_read_timeout(120);
  const auto answer = client.Post(session_ + path, body.dump(), "application/json");
  if (!answer || answer->status != 200) throw std::runtime_error(path + " failed: " + (answer ? answer->body : ""));
  return json::parse(answer->body).at("value");
}

void Browser::open(const std::string& url) { post("/url", {{"url", url}}); }

void Browser::resize(int width, int height) {
  post("/goog/cdp/execute",
       {{"cmd", "Emulation.setDeviceMetricsOverride"},
        {"params", {{"width", width}, {"height", height}, {"deviceScaleFactor", 1}, {"mobile", false}}}});
}

json Browser::value_of(const std::string& expression) {
  return post("/execute/sync", {{"script", "return " + expression}, {"args", json::array()}});
}

bool Browser::comes_true(const std::string& expression) {
  return eventually([&] {
    ::usleep(100000);
    return value_of(expression) == true;
  });
}

std::string Browser::errors() {
  std::string text;
  for (const json& entry : post("/se/log", {{"type", "browser"}})) {
    if (entry.at("level") == "SEVERE") text += entry.at("message").get<std::string>() + "\n";
  }
  return text;
}

void Browser::screenshot(const std::string& name) {
  const char* folder = std::getenv("TELLONAV_SCREENSHOTS");
  if (folder == nullptr) return;
  ::usleep(600000);
  const json picture = post("/goog/cdp/execute", {{"cmd", "Page.captureScreenshot"}, {"params", json::object()}});
  std::ofstream(std::filesystem::path(folder) / (name + ".png"), std::ios::binary)
      << must_run({"base64", "-d", profile_.write("picture", picture.at("data"))}).out;
}

}  // namespace tellonav::testing
