// Text files that hold a record on each line.
#pragma once

#include <functional>
#include <vector>

#include "config/node.h"

namespace tellonav {

/// Calls `visit` with each line as a list of words. Spaces and tabs separate them, and so does `separator`. A # starts
/// a comment. Lines with no words are visited too, unless they hold a comment.
void for_each_row(const TextFile& file, char separator, const std::function<void(const Node&)>& visit);

/// The lines that have words.
std::vector<Node> parse_rows(const TextFile& file, char separator = ' ');

/// Whether the first line that has words starts with a number.
bool starts_with_number(const TextFile& file);

}  // namespace tellonav
