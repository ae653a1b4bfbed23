// What the pages that are written as files have in common.
#pragma once

#include <map>
#include <string>

namespace tellonav::ground {

/// Any text, so that it stays text in an element or in a quoted attribute.
std::string as_html(std::string_view text);

/// JSON, so that it cannot end the script element that holds it.
std::string as_script_data(std::string_view json);

/// The asset, with each {{name}} replaced by that part.
std::string fill_page(std::string_view asset_name, const std::map<std::string_view, std::string>& parts);

}  // namespace tellonav::ground
