#include <gmock/gmock.h>

#include "results/results_text.h"
#include "rounds/code_reader.h"
#include "support/json_lines.h"
#include "support/process.h"
#include "support/store_room.h"

namespace tellonav::testing {
namespace {

TEST(Rounds, OneThatWasCutShortIsResumedAsOneResultAndEndsAtTheFirstHome) {
  const auto setup = store_setup();
  const TempDir dir;
  const sim::Flight first =
      fly_round(setup, dir / "", {.start = Eigen::Vector3d(0, 0, 0)}, {.requests = {{17.5, Request::land}}});
  const Round cut = read_round(dir / "", 1);
  ASSERT_TRUE(cut.resumption());
  ASSERT_EQ(cut.photos.size(), 1U);
  EXPECT_THAT(describe(results_in(dir / "")), ::testing::HasSubstr("start --resume"));

  const sim::Flight second =
      fly_round(setup, dir / "", {.seed = 2, .start = Eigen::Vector3d(-0.3, 0.6, 0)}, {.resumption = cut.resumption()});
  EXPECT_EQ(second.outcome(), Reason::route_complete);
  EXPECT_LT((second.truth.back().position - first.truth.front().position).norm(), 0.15);
  const RoundResults results = results_in(dir / "");
  EXPECT_EQ(results.round.number, 1);
  EXPECT_EQ(results.round.flights, 2);
  EXPECT_FALSE(results.round.resumption());
  ASSERT_EQ(results.photos.size(), 2U);
  EXPECT_EQ(results.photos[0].photo.view.file, cut.photos[0].view.file) << "a finished stop is not done again";
  const auto& hung = setup.config.simulated_room->labels;
  EXPECT_EQ(results.labels.size(), hung.size());
  for (const SimulatedRoom::Label& truth : hung) {
    EXPECT_TRUE(std::any_of(results.labels.begin(), results.labels.end(), [&](const LabelChange& found) {
      return found.now->text == truth.text && (found.now->position - truth.room_T_label.translation()).norm() < 0.05;
    })) << truth.text;
  }
}

TEST(Rounds, WithNoRoomOnTheDiskTheActionIsSkippedAndTheFlightGoesOn) {
  auto setup = store_setup("waypoints: [{position: [0, 0, 0.9], photo: a, on_failure: home}]");
  setup.config.results_quota_mb = 0;
  const TempDir dir;
  EXPECT_TRUE(fly_round(setup, dir / "").completed());
  const Round round = read_round(dir / "", 1);
  EXPECT_EQ(round.stops.at(0).result, "skipped");
  EXPECT_EQ(round.stops.at(0).reason, Reason::disk_full);
}

TEST(Rounds, OnlyTheQuotaRemovesOldOnesAndTheOldestGoFirst) {
  const TempDir dir;
  for (int i = 0; i < 5; ++i) EXPECT_TRUE(RoundStore(dir / "", 0, 3500).add_picture("photo", std::string(1000, 'x')));
  EXPECT_THAT(rounds_in(dir / ""), ::testing::ElementsAre(3, 4, 5));
  EXPECT_FALSE(RoundStore(dir / "", 5, 3500).add_picture("photo", std::string(3000, 'x')));
  EXPECT_EQ(rounds_in(dir / "").size(), 3U) << "nothing is removed for a picture that cannot be kept";
}

TEST(Rounds, TheStoredSampleOpensWholeAndWhereverThePowerWasCut) {
  const std::filesystem::path state = source_path("tests/samples/v1/state");
  const RoundResults results = results_in(state);
  EXPECT_EQ(headline_of(results), "1 photo and 2 labels.");
  EXPECT_THAT(results.warnings, ::testing::IsEmpty());
  EXPECT_EQ(read_flights(state).at(0).ending, Reason::route_complete);

  const std::string journal = contents(round_folder(state, 1) / kJournalName);
  const TempDir dir;
  std::filesystem::create_directories(round_folder(dir / "", 1));
  for (std::size_t size = 0; size < journal.size(); size += 37) {
    dir.write("rounds/round-000001/journal.jsonl", journal.substr(0, size));
    const Round round = read_round(dir / "", 1);
    EXPECT_EQ(round.damaged_lines, 0);
    EXPECT_EQ(round.photos.size(), size > journal.find('\n', journal.find(R"("kind":"photo")")) ? 1U : 0U) << size;
  }
}

TEST(Rounds, AFlightWithNoEndingIsNotedAsCutOffAtTheNextStart) {
  const TempDir dir;
  FlightHistory(dir / "").begin("routes/hall.yaml", 4);
  EXPECT_EQ(FlightHistory(dir / "").last_ending(), Reason::cut_off);
  const std::string config = dir.write("c.yaml", "state_dir: .\n");
  EXPECT_THAT(must_run({"tellonav", "flights", "--config", config}).out,
              ::testing::ContainsRegex("1  20.*Z .* hall +cut_off"));
  EXPECT_EQ(json_lines(must_run({"tellonav", "flights", "--json", "--config", config}).out).at(0)["ending"], "cut_off");
}

TEST(Rounds, EveryKindOfCodeIsReadAndTwoWithOneTextStayTwo) {
  for (const auto& [format, text] : {std::pair("QRCode", "Größe <b>"),
                                     {"DataMatrix", "DM-1"},
                                     {"Code128", "a1-B"},
                                     {"Code39", "C39"},
                                     {"EAN-13", "4006381333931"}}) {
    const GreyImage bits = codec().draw_code(text, format);
    GreyImage page;
    page.resize(960, 400);
    std::fill(page.pixels.begin(), page.pixels.end(), 220);
    // Debian 12's library finds a Data Matrix code only on the picture's middle lines.
    const std::vector<int> middles = std::string(format) == "DataMatrix" ? std::vector{480} : std::vector{240, 720};
    const int height = bits.height > 1 ? 3 * bits.height : 90;
    for (const int middle : middles) {
      for (int i = 0; i < 3 * bits.width * height; ++i) {
        const auto [y, x] = std::div(i, 3 * bits.width);
        if (bits.view().row(y / 3 % bits.height)[x / 3] != 0)
          page.pixels[(200 - height / 2 + y) * page.width + middle - 3 * bits.width / 2 + x] = 30;
      }
    }
    const std::vector<Code> codes = read_codes(page.view());
    ASSERT_EQ(codes.size(), middles.size()) << format;
    for (const Code& code : codes) {
      EXPECT_EQ(code.text, text);
      EXPECT_NEAR(0.5F * (code.corners[0][1] + code.corners[2][1]), 200.0, 3.0) << format;
    }
  }
}

TEST(Rounds, ABarcodeAtTheEdgeOfAFrameEndsThere) {
  const GreyImage bits = codec().draw_code("4006381333931", "EAN-13");
  GreyImage page;
  page.resize(400, 300);
  for (int i = 0; i < std::ssize(page.pixels); ++i) {
    const auto [y, x] = std::div(i, page.width);
    page.pixels[i] = y < 60 && x >= 50 && x < 50 + 3 * bits.width && bits.pixels[(x - 50) / 3] != 0 ? 30 : 220;
  }
  const Code code = read_codes(page.view()).at(0);
  EXPECT_NEAR(0.5F * (code.corners[0][1] + code.corners[2][1]), 30.0, 3.0);
}

TEST(Rounds, NoLabelIsFoundInARealRoomThatHasNone) {
  TELLONAV_NEEDS_DATA();
  int frames = 0;
  for (const auto& entry : std::filesystem::directory_iterator(data_path("lounge/stills"))) {
    const auto picture = codec().from_jpeg(contents(entry.path()), false);
    ASSERT_TRUE(picture);
    EXPECT_THAT(read_codes(picture->grey()), ::testing::IsEmpty()) << entry.path();
    ++frames;
  }
  EXPECT_GT(frames, 5);
}

}  // namespace
}  // namespace tellonav::testing
