// NumPy's .npy and .npz files. Nothing in them is run: what Python pickled is refused.
#pragma once

#include "config/node.h"

namespace tellonav {

inline constexpr std::size_t kMaxNumpyValues = 256;  ///< In one array. Larger ones are left out.
inline constexpr std::size_t kMaxNumpyArrays = 256;

bool is_numpy(std::string_view bytes);

/// A table with a list of numbers, row by row, for each array; or with a scalar for one number or word. An .npy's one
/// array has no key. Throws InputError.
Node parse_numpy(const std::string& name, std::string_view bytes);

/// A refusal of what only Python can load. It gives the line that converts the file; `load` is what reads it, with {}
/// for its name.
InputError needs_python(const std::string& name, std::string_view what, std::string_view imports,
                        std::string_view load);

}  // namespace tellonav
