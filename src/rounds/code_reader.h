#pragma once

#include "rounds/codec.h"

namespace tellonav {

/// The codes in a picture, each once. The library runs in a child process, because Debian builds it to abort on a
/// failed assertion: a picture that makes it do so has no codes. Throws as codec() does, and if there can be no child.
std::vector<Code> read_codes(const GreyView& image);

/// What that child does.
std::vector<Code> find_codes_here(const GreyView& image);

}  // namespace tellonav
