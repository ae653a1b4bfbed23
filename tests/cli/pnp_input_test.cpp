// How `tellonav pnp` reads its file: a line at a time, and within 100 MB.
#include <gmock/gmock.h>

#include "support/process.h"

namespace tellonav::testing {
namespace {

Result pnp_within_100_mb(const std::string& path) {
#ifdef TELLONAV_SANITIZED
  return run({"tellonav", "pnp", path});  // A sanitizer needs far more than the program does.
#else
  return run({"prlimit", "--data=100000000", binary_path("bin/tellonav"), "pnp", path});
#endif
}

constexpr std::string_view kPnpHeader = "problem,X,Y,Z,x,y\n";
constexpr std::string_view kPnpRows = "7,0,0,0,0,0\n7,1,0,0,0.5,0\n7,0,1,0,0,0.5\n7,1,1,2,0.25,0.25";

TEST(PnpInput, RefusesAHugeLineOrTooManyRowsWithinItsMemory) {
  const TempDir dir;
  const auto expect_refusal = [&](const std::string& text, const char* message) {
    const Result result = pnp_within_100_mb(dir.write("p.csv", text));
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, ::testing::HasSubstr(message));
  };
  const std::string commas(20U << 20U, ',');
  expect_refusal(commas, "p.csv:1: this line is over");
  expect_refusal(std::string(kPnpHeader) + commas, "p.csv:2: this line is over");
  for (const int rows_of_a_problem : {1, 2'000'000}) {
    std::string text(kPnpHeader);
    for (int i = 0; i < 2'000'000; ++i) text += std::to_string(i / rows_of_a_problem) + ",1,2,3,0,0\n";
    expect_refusal(text, "Split the file");
  }
}

TEST(PnpInput, SolvesAFileThatIsLargerThanItsMemory) {
  const TempDir dir;
  std::string text(kPnpHeader);
  for (int i = 0; i < 1100; ++i) text += std::string(100'000, ' ') + "\n";
  const Result result = pnp_within_100_mb(dir.write("p.csv", text.append(kPnpRows)));
  EXPECT_THAT(result.out, ::testing::HasSubstr(R"("status":"certified")")) << result.err;
}

TEST(PnpInput, CountsLinesInEveryEncodingAndWithEveryLineEnding) {
  const TempDir dir;
  const std::string lines = std::string(kPnpHeader).append(9000, '\n').append(kPnpRows).append("\n7,1,1");
  for (const std::string ending : {"\n", "\r\n", "\r"}) {
    std::string narrow;
    for (const char c : lines) narrow += c == '\n' ? ending : std::string(1, c);
    std::string little = "\xFF\xFE";
    std::string big;
    for (const char c : narrow) {
      little += {c, '\0'};
      big += {'\0', c};
    }
    for (const std::string& text : {narrow, "\xEF\xBB\xBF" + narrow, little, big})
      EXPECT_THAT(run({"tellonav", "pnp", dir.write("p.csv", text)}).err, ::testing::HasSubstr(":9006: Z is missing"));
  }
}

}  // namespace
}  // namespace tellonav::testing
