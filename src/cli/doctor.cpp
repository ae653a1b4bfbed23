#include "diagnostics/doctor.h"

#include "cli/commands.h"
#include "cli/output.h"

namespace tellonav::cli {

int doctor(const DoctorArguments& arguments) {
  constexpr std::array kVerdicts{"ok", "BAD", "?"};
  int status = kDone;
  for (const auto& [verdict, name, text] : examine_setup(arguments.config)) {
    fmt::print("{:<5}{:<9}{}\n", kVerdicts.at(static_cast<std::size_t>(verdict)), name, text);
    if (verdict == Diagnosis::Verdict::bad) status = kFailed;
  }
  return status;
}

}  // namespace tellonav::cli
