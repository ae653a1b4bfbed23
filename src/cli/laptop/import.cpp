#include "cli/laptop/adapters.h"
#include "mapping/imports/map_import.h"

namespace tellonav::cli {

int import_map(const ImportArguments& arguments) {
  check_map_output(arguments.out, {arguments.file, arguments.descriptors});
  const auto open_image = [](const std::string& path, const Calibration& lens) {
    return pictures_of({path}, CalibratedInput(CalibrationFile{lens}));
  };
  mapping::import_map({arguments.file, arguments.dictionary, arguments.marker_size_m, arguments.images,
                       arguments.descriptors, arguments.scale, arguments.out},
                      open_image, terminal());
  return kDone;
}

}  // namespace tellonav::cli
