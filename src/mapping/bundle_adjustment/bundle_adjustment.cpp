#include "mapping/bundle_adjustment/bundle_adjustment.h"

#include "camera/installed.h"

namespace tellonav::mapping {

void adjust(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options) {
  static const auto* const kAdjuster = load_module<Adjuster>("adjuster");
  if (kAdjuster == nullptr)
    throw std::runtime_error("lib/tellonav/adjuster.so or Ceres cannot be loaded. Install tellonav again.");
  kAdjuster->adjust(frames, bundle, options);
}

}  // namespace tellonav::mapping
