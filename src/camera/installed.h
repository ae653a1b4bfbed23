// The parts of an installation that are not linked into the programs.
#pragma once

#include <dlfcn.h>

#include <filesystem>
#include <string>

namespace tellonav {

/// The folder that holds bin/, lib/, libexec/ and share/.
inline std::filesystem::path install_prefix() {
  return std::filesystem::canonical("/proc/self/exe").parent_path().parent_path();
}

/// Loads lib/tellonav/NAME.so, and calls its function tellonav_NAME. Null if this installation has no such module.
template <typename Interface>
const Interface* load_module(const std::string& name) {
  void* module = ::dlopen((install_prefix() / "lib/tellonav" / (name + ".so")).c_str(), RTLD_LAZY);
  void* entry = module != nullptr ? ::dlsym(module, ("tellonav_" + name).c_str()) : nullptr;
  return entry != nullptr ? reinterpret_cast<const Interface* (*)()>(entry)() : nullptr;
}

}  // namespace tellonav
