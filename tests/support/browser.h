#pragma once

#include <nlohmann/json.hpp>

#include "support/process.h"

namespace tellonav::testing {

struct HttpAnswer {
  int status = 0;  ///< Zero if nothing answered.
  std::string body;
};

/// From a port of 127.0.0.1. `host` is the Host header.
HttpAnswer http_get(int port, const std::string& path, const std::string& host = "127.0.0.1");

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
  /// The page's errors since the last call, one a line.
  std::string errors();
  /// If $TELLONAV_SCREENSHOTS names a folder, saves NAME.png there.
  void screenshot(const std::string& name);

 private:
  nlohmann::json post(const std::string& path, const nlohmann::json& body) const;

  TempDir profile_;
  int port_;
  Process driver_;
  std::string session_;
};

}  // namespace tellonav::testing
