#pragma once

#include <map>
#include <mutex>

#include "config/json_values.h"
#include "config/text_file.h"
#include "ground/jobs.h"

namespace tellonav::ground {

/// The jobs on earlier flights: flights, rounds, report, results and file. It only reads state_dir.
class Archive final : public Jobs {
 public:
  /// Give one of the two. With a configuration, its map places the labels that were seen from one spot only.
  Archive(std::string config_path, const std::string& state_dir);

  std::string run(const std::string& job, const std::string& request) override;

 private:
  Json make_results(const Json& request);

  std::string config_path_;
  std::string state_dir_;
  std::mutex mutex_;
  std::string made_for_;                      // The request of the latest results,
  std::map<std::string, std::string> files_;  // and their files. A photo is read only when it is asked for.
  std::map<std::string, std::string> photo_paths_;
};

/// For the key `expected` of the job results. Throws InputError.
Json expected_json(const TextFile& file);

/// Runs the job results, writes its files with the page last, and returns its answer. Throws as Jobs::run() does.
Json save_results(Jobs& jobs, const Json& request, const std::string& folder);

}  // namespace tellonav::ground
