// A YAML file as the page edits it. It is JSON in which every single value is its text, so that what the user does not
// touch is written as it was. A table in a list has the key "#", which is its index in the file.
#pragma once

#include "config/json_values.h"
#include "config/node.h"

namespace tellonav::ground {

Json draft_of(const Node& node);

/// Changes when the text does.
std::string revision_of(std::string_view text);

/// A text with no comments, in which each item of a list has a line. Throws InputError.
std::string plain_text_of(const Json& draft);

/// The file's text with the draft's values, and with its own comments and layout. Only `keys` of its top table can
/// change, unless there are none. Throws InputError.
std::string edited_text_of(const TextFile& file, const Json& draft, std::span<const char* const> keys = {});

}  // namespace tellonav::ground
