#include "ground/html.h"

#include <fmt/core.h>

#include "ground/assets.h"

namespace tellonav::ground {

std::string as_html(std::string_view text) {
  std::string html;
  for (const char c : text)
    html += c == '<' || c == '>' || c == '&' || c == '"' ? fmt::format("&#{};", int{c}) : std::string(1, c);
  return html;
}

std::string as_script_data(std::string_view json) {
  std::string safe;
  safe.reserve(json.size());
  for (const char c : json) safe += c == '<' ? "\\u003c" : std::string(1, c);
  return safe;
}

std::string fill_page(std::string_view asset_name, const std::map<std::string_view, std::string>& parts) {
  // One pass only, so that inserted text is never mistaken for a placeholder.
  std::string page;
  for (std::string_view rest = asset(asset_name);;) {
    const std::size_t open = rest.find("{{");
    page += rest.substr(0, open);
    if (open == std::string_view::npos) return page;
    const std::size_t close = rest.find("}}", open);
    page += parts.at(rest.substr(open + 2, close - open - 2));
    rest.remove_prefix(close + 2);
  }
}

}  // namespace tellonav::ground
