// Brings a map of features up to date with what flights saw. A Pi's build does not have this.
#pragma once

#include "landmarks/features/feature_map.h"
#include "mapping/teach/cross_validation.h"
#include "mapping/teach/taught_room.h"

namespace tellonav {

/// The map without the points that are gone, and with those that the keyframes add. Each of the two changes is made
/// only if `validation` accepts it. The lens is for the flights' frames.
FeatureMap update_features(const FeatureMap& map, const Recording& flights, const Calibration& lens, double readout_s,
                           CrossValidation& validation, TaughtRoom& room);

}  // namespace tellonav
