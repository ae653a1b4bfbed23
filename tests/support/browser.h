#pragma once

#include <map>
#include <nlohmann/json.hpp>

#include "support/process.h"

namespace tellonav::testing {

struct HttpAnswer {
  int status = 0;  ///< Zero if nothing answered.
  std::string body;
};

/// From a port of 127.0.0.1. `host` is the Host header.
HttpAnswer http_get(int port, const std::string& path, const std::string& host = "127.0.0.1");

/// The same, with any headers.
HttpAnswer http_post(int port, const std::string& path, const std::multimap<std::string, std::string>& headers,
                     const std::string& body);

/// Headless Chromium, driven through the chromedriver on the PATH. Every method throws if that fails.
class Browser {
 public:
  Browser();
  Browser(const Browser&) = delete;
  Browser& operator=(const Browser&) = delete;
  ~Browser();

  void open(const std::string& url);
  void resize(int width, int height);
  /// The value of a JavaScript expression in the page.
  nlohmann::json value_of(const std::string& expression);
  /// Whether the expression comes to be true.
  bool comes_true(const std::string& expression);
  /// These act as a user does, on the element of that id. `type` replaces its text, and then leaves it.
  void click(const std::string& id);
  void type(const std::string& id, const std::string& text);
  /// Chooses that option of a select.
  void choose(const std::string& id, const std::string& value);
  /// Between two places of the window. If they are the same, it is a click.
  void drag(const nlohmann::json& from, const nlohmann::json& to);
  /// With WebDriver's codes for the special keys. They are pressed in turn, and then all released.
  void press(const std::vector<std::string>& keys);
  void set_offline(bool is_offline);
  /// The page's errors since the last call, one a line.
  std::string errors();
  /// If $TELLONAV_SCREENSHOTS names a folder, saves NAME.png there.
  void screenshot(const std::string& name);

 private:
  nlohmann::json post(const std::string& path, const nlohmann::json& body) const;

  std::string element(const std::string& selector) const;

  TempDir profile_;
  int port_;
  Process driver_;
  std::string session_;
};

}  // namespace tellonav::testing
