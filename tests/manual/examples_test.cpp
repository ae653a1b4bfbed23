// The manual against the programs. A block marked `sh` is run. Commands that need hardware are indented instead, and
// only their flags are checked.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <regex>

#include "config/config_file.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "manual/pages.h"
#include "support/process.h"

namespace tellonav::testing {
namespace {

std::vector<std::smatch> all_matches(const std::string& text, const char* pattern) {
  const std::regex expression(pattern);
  return {std::sregex_iterator(text.begin(), text.end(), expression), {}};
}

TEST(Manual, ItsShellExamplesRun) {
  int count = 0;
  for (const auto& page : manual_pages()) {
    const TempDir dir;
    for (const char* folder : {"config", "routes"}) std::filesystem::copy(source_path(folder), dir / folder);
    std::filesystem::remove(dir / "config/pi.yaml");  // It names a real drone.
    for (const std::string& script : blocks_of(page, "sh")) {
      const Result result = run({"bash", "-euc", "cd \"$0\"; PATH=$1:$PATH\n" + script, dir / "", binary_path("bin")});
      EXPECT_EQ(result.status, 0) << page << "\n" << script << result.err;
      ++count;
    }
  }
  EXPECT_GE(count, 8);
}

TEST(Manual, ItsFilesLoad) {
  int count = 0;
  for (const auto& page : manual_pages()) {
    for (const std::string& text : blocks_of(page, "yaml")) {
      const TextFile file{page, text};
      const auto has = [&](const char* key) { return text.find(key) != std::string::npos; };
      if (has("waypoints:")) {
        EXPECT_NO_THROW(parse_route(file)) << text;
      } else if (has("markers:")) {
        EXPECT_NO_THROW(parse_map(file)) << text;
      } else {
        EXPECT_NO_THROW(parse_config({page, has("camera:") ? text : contents(source_path("config/sim.yaml")) + text}))
            << text;
      }
      ++count;
    }
  }
  EXPECT_GE(count, 4);
}

TEST(Manual, EveryFlagOnACommandLineExists) {
  std::map<std::string, std::string> help;
  for (const auto& page : manual_pages()) {
    const std::string text = contents(page);
    for (const std::smatch& line : all_matches(text, "tellonav (map [a-z]+|[a-z-]+)([^`\\n]*)")) {
      const std::string rest = line[2];
      for (const std::smatch& flag : all_matches(rest, "--[a-z-]+")) {
        std::string& usage = help[line[1]];
        if (usage.empty()) usage = run({"bash", "-c", "\"$0\" $1 --help", binary_path("bin/tellonav"), line[1]}).out;
        EXPECT_THAT(usage, ::testing::ContainsRegex(flag.str() + "[ ,]")) << page << ": " << line[0];
      }
    }
  }
  EXPECT_GE(help.size(), 12U);
}

TEST(Manual, NamesEveryKeyOfAConfigurationMapAndRoute) {
  const std::string manual = contents(source_path("docs/files.md"));
  int count = 0;
  for (const std::string kind : {"config", "map", "route"}) {
    const std::string source = contents(source_path("src/config/" + kind + "_file.cpp"));
    for (const std::smatch& call : all_matches(source, R"(allow_keys\(\s*\{([^}]*))")) {
      const std::string keys = call[1];
      for (const std::smatch& key : all_matches(keys, "[a-z_]+")) {
        EXPECT_THAT(manual, ::testing::ContainsRegex("[`.]" + key.str() + "[`.[]|" + key.str() + ":")) << key[0];
        ++count;
      }
    }
  }
  EXPECT_GT(count, 60);
}

TEST(Manual, ItsLinksLeadSomewhere) {
  for (const auto& page : manual_pages()) {
    const std::string text = contents(page);
    for (const std::smatch& link : all_matches(text, R"(\]\(([^)#]*)#?([^)]*)\))")) {
      if (link[1].str().starts_with("https://")) continue;  // The tests do not use the internet.
      const std::filesystem::path target = link[1] == "" ? page : page.parent_path() / link[1].str();
      EXPECT_TRUE(std::filesystem::exists(target)) << page << ": " << link[0];
      std::string headings = lower_case(contents(target));
      std::erase_if(headings, [](char c) { return c == ',' || c == '`' || c == '.'; });
      std::replace(headings.begin(), headings.end(), ' ', '-');
      EXPECT_TRUE(link[2] == "" || headings.find("#-" + link[2].str() + "\n") != std::string::npos)
          << page << ": " << link[0];
    }
  }
}

}  // namespace
}  // namespace tellonav::testing
