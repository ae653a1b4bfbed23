// The folder that `teach` and `refine` write, and the commands that put it to use.
#pragma once

#include <filesystem>

#include "mapping/teach/taught_room.h"

namespace tellonav {

/// A path for a walk's log in this folder that is not yet in use.
std::string new_walk_path(const std::string& folder);

/// The computer that a walk's result is for, as user@host, if that is not this computer. Otherwise empty.
std::string computer_for(const Recording& walk);

/// The configuration that a walk's result is based on. That is the one in the walk if the user named none, and either
/// the walk is for another computer or this computer has none. Throws InputError.
TextFile configuration_for(const Recording& walk, const std::string& path);

/// The commands that install the new configuration `made` in place of `given`. `pi` is as computer_for() gives it.
std::string how_to_use(const TaughtRoom& room, const std::string& given, const std::filesystem::path& made,
                       const std::string& pi);

/// Whether enough is free to work out that walk. It is true if that is unknown.
bool has_memory_for(const std::string& walk_path);

/// The command with which a laptop fetches and processes a walk that is on this computer, `login`.
std::string how_to_finish_on_a_laptop(const std::string& login, const std::string& walk_path);

}  // namespace tellonav
