// Changes the values of a YAML text in place, so that its comments and layout stay.
#pragma once

#include "config/node.h"

namespace tellonav {

/// The file's text with as few edits as make it parse as `wanted`, a table. A key with no value counts as absent. Where
/// a layout is too unusual to edit, the text is written afresh below all of its comments. Throws InputError.
std::string edit_yaml(const TextFile& file, const Node& wanted);

}  // namespace tellonav
