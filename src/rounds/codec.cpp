#include "rounds/codec.h"

#include "camera/installed.h"

namespace tellonav {

const Codec& codec() {
  static const auto* const kModule = load_module<Codec>("codec");
  if (kModule == nullptr)
    throw std::runtime_error(
        "lib/tellonav/codec.so cannot be loaded. Install tellonav again, with libzxing and libjpeg.");
  return *kModule;
}

}  // namespace tellonav
