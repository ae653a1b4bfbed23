#include "support/browser.h"

#include <httplib.h>

#include "support/receiver.h"

namespace tellonav::testing {

using nlohmann::json;

HttpAnswer http_get(int port, const std::string& path, const std::string& host) {
  const auto answer = httplib::Client("127.0.0.1", port).Get(path, {{"Host", host}});
  return answer ? HttpAnswer{answer->status, answer->body} : HttpAnswer();
}

HttpAnswer http_post(int port, const std::string& path, const std::multimap<std::string, std::string>& headers,
                     const std::string& body) {
  httplib::Client client("127.0.0.1", port);
  client.set_read_timeout(120);
  const auto answer = client.Post(path, {headers.begin(), headers.end()}, body, "text/plain");
  return answer ? HttpAnswer{answer->status, answer->body} : HttpAnswer();
}

Browser::Browser() : port_(free_port()), driver_({"chromedriver", "--port=" + std::to_string(port_)}) {
  if (!eventually([&] { return http_get(port_, "/status").status == 200; }))
    throw std::runtime_error("chromedriver does not answer: " + driver_.err());
  std::vector<std::string> flags{"--headless",
                                 "--disable-gpu",
                                 "--enable-unsafe-swiftshader",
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

std::string Browser::element(const std::string& selector) const {
  return "/element/" + post("/element", {{"using", "css selector"}, {"value", selector}}).front().get<std::string>();
}

void Browser::click(const std::string& id) {
  value_of("document.querySelector('#" + id + "').scrollIntoView({block: 'center'})");
  post(element("#" + id) + "/click", json::object());
}

void Browser::type(const std::string& id, const std::string& text) {
  post(element("#" + id) + "/value",
       {{"text", "\uE009a\uE000\uE003" + text + "\uE004"}});  // Ctrl-A, Backspace, the text and Tab.
}

void Browser::choose(const std::string& id, const std::string& value) {
  const auto click_option = [&] {
    post(element("#" + id + " option[value='" + value + "']") + "/click", json::object());
  };
  try {
    click_option();
  } catch (const std::runtime_error& error) {
    // The page may have refilled the list between the search and the click.
    if (std::string_view(error.what()).find("stale element") == std::string_view::npos) throw;
    click_option();
  }
}

void Browser::drag(const json& from, const json& to) {
  const auto move = [](const json& at) {
    return json{{"type", "pointerMove"},
                {"x", std::lround(at.at(0).get<double>())},
                {"y", std::lround(at.at(1).get<double>())}};
  };
  const json steps = json::array(
      {move(from), {{"type", "pointerDown"}, {"button", 0}}, move(to), {{"type", "pointerUp"}, {"button", 0}}});
  post("/actions", {{"actions", json::array({{{"type", "pointer"}, {"id", "mouse"}, {"actions", steps}}})}});
}

void Browser::press(const std::vector<std::string>& keys) {
  json steps;
  for (const char* type : {"keyDown", "keyUp"}) {
    for (const std::string& key : keys) steps.push_back({{"type", type}, {"value", key}});
  }
  post("/actions", {{"actions", json::array({{{"type", "key"}, {"id", "keys"}, {"actions", steps}}})}});
}

void Browser::set_offline(bool is_offline) {
  post("/chromium/network_conditions",
       {{"network_conditions", {{"offline", is_offline}, {"latency", 0}, {"throughput", -1}}}});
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
