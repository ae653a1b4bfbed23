// Changes the values of a YAML text in place, so that its comments and layout stay.
#pragma once

#include "config/node.h"

namespace tellonav {

/// The file's text with as few edits as make it parse as `wanted`, a table. A key with no value counts as absent. Where
/// a layout is too unusual to edit, the text is written afresh below all of its comments. Throws InputError.
std::string edit_yaml(const TextFile& file, const Node& wanted);

/// Moves the items of a list in the file's top table, each with its comments, as a first step for edit_yaml().
/// `origins` has the present index of each item of `list`, or -1 for a new one. The comments of deleted items go to the
/// list's end. A list in brackets is left as it is. Throws InputError.
std::string rearrange_yaml_list(const TextFile& file, const Node& list, std::span<const int> origins);

/// A text with no comments. In a list of tables, each has its own line.
std::string format_yaml(const Node& table);

/// Either may be null, which is the same as a key with no value.
bool has_same_value(const Node* a, const Node* b);

}  // namespace tellonav
