// The subcommands of tellonav-ground. Each returns the exit status, and throws InputError for bad input.
#pragma once

#include <string>
#include <vector>

namespace tellonav::cli {

struct GroundArguments {
  std::string listen = "0.0.0.0:9870";
  std::string http = "127.0.0.1:8080";
  std::string record;
  bool no_record = false;
  std::string config;
  std::string ssh;
  bool stdio = false;
};
int watch(const GroundArguments& arguments);

struct ReportArguments {
  std::vector<std::string> logs;
  std::string out;
  bool json = false;
};
int report(const ReportArguments& arguments);

struct ResultsArguments {
  std::string config;
  bool names_config = false;
  std::string ssh;
  std::string from;
  std::string out;
  std::string expect;
  int round = 0;
  int compare = 0;
  bool lists = false;
};
int results(const ResultsArguments& arguments);

}  // namespace tellonav::cli
