// The example of docs/library.md, built outside the checkout as another project would.
#include <gmock/gmock.h>

#include "manual/pages.h"
#include "support/process.h"

namespace tellonav::testing {
namespace {

class Library : public ::testing::Test {
 protected:
  void expect_example_to_solve(const std::string& how_to_find) const {
    dir.write("app/main.cpp", blocks_of(page, "cpp").at(0));
    dir.write("app/CMakeLists.txt",
              "cmake_minimum_required(VERSION 3.22)\nproject(app CXX)\nadd_executable(app main.cpp)\n" + how_to_find);
    must_run({"cmake", "-S", dir / "app", "-B", dir / "build", "-G", "Ninja", "-DCMAKE_PREFIX_PATH=" + dir / "usr"});
    must_run({"cmake", "--build", dir / "build"});
    EXPECT_THAT(run({dir / "build/app"}).out, ::testing::MatchesRegex("certified: 0.1 +0.2 +2\n"));
    EXPECT_THAT(contents(dir / "build/CMakeCache.txt"),
                ::testing::Not(::testing::ContainsRegex("libcamera|spdlog|OPENCV")));
  }

  std::filesystem::path page = source_path("docs/library.md");
  TempDir dir;
};

TEST_F(Library, IsFoundOnceInstalled) {
  must_run({"cmake", "--install", binary_path(""), "--component", "npnp", "--prefix", dir / "usr"});
  expect_example_to_solve(blocks_of(page, "cmake").at(1));
}

TEST_F(Library, IsFetchedFromAGitUrl) {
  const std::string repository = dir / "tellonav";
  dir.write("tellonav/CMakeLists.txt", contents(source_path("CMakeLists.txt")));
  std::filesystem::copy(source_path("src"), repository + "/src", std::filesystem::copy_options::recursive);
  must_run({"git", "init", "--initial-branch=main", repository});
  must_run({"git", "-C", repository, "add", "."});
  must_run({"git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost", "-c",
            "commit.gpgsign=false", "commit", "-m", "Copy"});
  expect_example_to_solve(replaced(blocks_of(page, "cmake").at(0), "URL_OF_THIS_REPOSITORY", "file://" + repository));
}

}  // namespace
}  // namespace tellonav::testing
