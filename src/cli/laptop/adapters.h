// Connects the mapping library to the command line: its input files, its output paths and the terminal.
#pragma once

#include "camera/files/frame_input.h"
#include "cli/laptop/commands.h"
#include "landmarks/dictionary.h"
#include "mapping/messages.h"
#include "mapping/pictures.h"

namespace tellonav::cli {

/// The images and video frames of these inputs. `calibration` is a path, or empty. Throws InputError.
mapping::Pictures pictures_of(const std::vector<std::string>& inputs, const std::string& calibration);
mapping::Pictures pictures_of(const std::vector<std::string>& inputs, const CalibratedInput& camera);

/// Prints results on standard output, and notes and warnings on standard error.
mapping::Messages terminal();

/// The dictionary of which the inputs show the most markers. Throws std::runtime_error if they show none.
const Dictionary& dictionary_seen_in(const std::vector<std::string>& inputs);

/// Checks, before the work starts, that a map can be written there without replacing an input. Throws InputError.
void check_map_output(const std::string& path, const std::vector<std::string>& inputs);

/// The same for a calibration that is written with a map. An empty path passes.
void check_calibration_output(const std::string& path, const std::string& map_path,
                              const std::vector<std::string>& inputs);

}  // namespace tellonav::cli
