#include <gmock/gmock.h>

#include <opencv2/imgproc.hpp>

#include "config/csv.h"
#include "results/photo_changes.h"
#include "support/browser.h"
#include "support/json_lines.h"
#include "support/store_room.h"

namespace tellonav::testing {
namespace {

const Calibration kPlainLens{640, 480, 500.0, 500.0, 319.5, 239.5};

Label label_at(const std::string& text, double y) {
  return {.text = text,
          .position = {1.5, y, 1.0},
          .sigma_m = 0.01,
          .radius_m = 0.05,
          .facing = {-1.0, 0.0, 0.0},
          .px_per_m = 330.0};
}

/// They show the wall x = 1.5 from about 0.9 m before y to 0.9 m after it.
std::vector<ScanFrame> frames_at(double y) {
  return {3, {{"", mounted_camera({0.0, y, 1.0}, Eigen::Vector3d::Zero()), kPlainLens}, std::vector<Code>()}};
}

TEST(Results, ALabelThatWasNotLookedAtIsNotSeenAndNeverMissing) {
  const std::vector<ScanFrame> then = frames_at(0.5);
  const std::vector<ScanFrame> now = frames_at(0.0);
  const std::vector<LabelChange> changes =
      compare_labels({{label_at("early", -0.7), label_at("moves", 0.3), label_at("new", 0.2), label_at("stays", 0.04),
                       label_at("twin", 0.0), label_at("twin", 0.5)},
                      now},
                     {{label_at("far", 1.2), label_at("gone", 0.4), label_at("moves", 0.0), label_at("stays", 0.0),
                       label_at("twin", 0.0), label_at("twin", 1.2)},
                      then});
  std::string text;
  for (const LabelChange& change : changes)
    text += change.label().text + " " + std::string(name_of(change.kind)) + "; ";
  EXPECT_EQ(text,
            "early first seen; far not seen; gone missing; moves moved; new new; stays unchanged; twin unchanged; twin "
            "new; twin not seen; ");

  text.clear();
  const TextFile list{
      "f", "text,x,y,z\nstays\nmoves,1.5,-0.5,1\ngone\nfar\nnever\nhere,1.5,0.1,1\nthere,1.5,3,1\ntwin\ntwin\n"};
  for (const StockLine& line : check_stock(parse_expected_labels(list), changes, now))
    text += line.text + " " + std::string(name_of(line.kind)) + "; ";
  EXPECT_EQ(text,
            "stays found; moves misplaced; gone missing; far not seen; never not seen; here missing; there not seen; "
            "twin found; twin found; early unexpected; new unexpected; ");
}

TEST(Results, ExpectedLabelsAreReadAsSpreadsheetsSaveThem) {
  std::string wide = "\xFF\xFE";
  for (const char c : std::string("Label\tNote\r\nA,1\tx\r\n\xE4\t\r\n")) wide.append({c, 0});
  for (const std::string& bytes :
       {std::string("\xEF\xBB\xBFNote,Barcode\r\nx,\"A,1\"\r\n,\r\n\"two\r\nlines\",ä\r\n"),
        std::string("sep=;\nCode;X (m);Y (m);Z (m)\nA,1;1,5;0;1\n\xE4;;;"),
        std::string("Stock;\nDate;today\nNote;Text\n;A,1\n;ä"), std::string("=\"A,1\";\n ä ;\n\n"), wide}) {
    const std::vector<ExpectedLabel> labels = parse_expected_labels(decode_text("f", bytes));
    ASSERT_EQ(labels.size(), 2U) << bytes;
    EXPECT_EQ(labels[0].text + labels[1].text, "A,1ä");
    EXPECT_TRUE(!labels[0].position || labels[0].position->x() == 1.5);
  }
  const std::vector<LabelChange> read{{.now = label_at("0012345", 0.0)}};
  EXPECT_EQ(check_stock(parse_expected_labels({"f", "12345"}), read, {}).at(0).kind, StockLine::Kind::found);
  for (const char* bad : {"a\n4.00638E+12", "text,x,y,z\na,1,two,3", "a\n\"open"})
    EXPECT_THAT(
        [&] {
          parse_expected_labels({"f", bad});
        },
        ::testing::ThrowsMessage<InputError>(::testing::StartsWith("f:2: ")));
  for (const char* text : {"=1+1", "'=1", "a\"b,c\nd", "-5", "@x;y"}) {
    EXPECT_EQ(parse_csv({"f", csv_cell(text) + ",x"}).at(0).cell(0), text);
    EXPECT_THAT(csv_cell(text), ::testing::Not(::testing::ContainsRegex("^\"?[-=+@]")));
  }
}

TEST(Results, RealPhotosAreAlignedAndOnlyWhatChangedIsMarked) {
  TELLONAV_NEEDS_DATA();
  int photos = 0;
  for (const auto& entry : std::filesystem::directory_iterator(data_path("lounge/stills"))) {
    if (++photos > 6) break;
    Raster now = *codec().from_jpeg(contents(entry.path()), true);
    const StoredView view{"", Pose::Identity(), kPlainLens};
    // Turned by 1.5 degrees, shifted and darker, none of which the poses show.
    Raster before = now;
    cv::Mat turn = cv::getRotationMatrix2D({300.0F, 200.0F}, 1.5, 1.01);
    turn.at<double>(0, 2) += 7.0;
    cv::Mat pixels(now.height, now.width, CV_8UC(now.channels), before.pixels.data());
    cv::warpAffine(pixels.clone(), pixels, turn, pixels.size(), cv::INTER_LINEAR, cv::BORDER_REPLICATE);
    pixels = pixels.mul(cv::Scalar(0.8, 1.0, 1.0));
    EXPECT_THAT(compare_photos(now, view, before, view).regions, ::testing::IsEmpty()) << entry.path();

    cv::Mat box = cv::Mat(now.height, now.width, pixels.type(), now.pixels.data())(cv::Rect(400, 300, 60, 60));
    box = cv::Scalar(cv::mean(box)[0] > 128 ? 40 : 210, 128, 128);
    const PhotoChange change = compare_photos(now, view, before, view);
    ASSERT_EQ(change.regions.size(), 1U) << entry.path();
    EXPECT_TRUE(change.regions[0].contains(Eigen::Vector2d(430.0 / now.width, 330.0 / now.height)));
    EXPECT_LT(change.regions[0].volume(), 0.04);
    const cv::Mat wanted = turn * cv::Mat(cv::Vec3d(200.0, 150.0, 1.0));
    EXPECT_LT(((change.before_H_now * Eigen::Vector3d(200.0, 150.0, 1.0)).hnormalized() -
               Eigen::Vector2d(wanted.ptr<double>()))
                  .norm(),
              0.5);
  }
}

TEST(Results, TextStaysTextInThePageTheTableTheFilesAndTheTerminal) {
  const TempDir dir;
  const std::string text = "=1<img src=x onerror=window.ran=1></script>\x1b[2J{{data}}";
  const std::filesystem::path sample = source_path("tests/samples/v1/state/rounds/round-000001");
  std::filesystem::create_directories(dir / "rounds");
  for (const char* name : {"rounds/round-000001", "rounds/round-000002"}) std::filesystem::copy(sample, dir / name);
  std::string journal = replaced(contents(sample / kJournalName), R"("name":"shelf")", R"("name":"../<b>x")");
  while (journal.find("\"A-18\"") != std::string::npos)
    journal = replaced(journal, "\"A-18\"", nlohmann::json(text).dump());
  dir.write("rounds/round-000002/journal.jsonl", journal);
  const Result result = run(
      {"tellonav", "results", "--from", dir / "", "--out", dir / "out", "--expect", dir.write("list.csv", "A-18\n")});
  EXPECT_EQ(result.status, 1) << result.err;
  EXPECT_THAT(result.out, ::testing::HasSubstr("missing     'A-18'"));
  EXPECT_THAT(result.out, ::testing::HasSubstr("</script>?[2J"));
  const auto lines = json_lines(contents(dir / "out/results.jsonl"));
  EXPECT_EQ(lines.at(0)["file"], "____b_x.jpg");
  EXPECT_EQ(lines.at(1)["text"], text);
  EXPECT_THAT(contents(dir / "out/codes.csv"), ::testing::HasSubstr("\n'=1<img"));
  EXPECT_THAT(must_run({"tellonav", "results", "--from", dir / "", "--list"}).out,
              ::testing::ContainsRegex("2 .* 1 of 1 stop done"));
  EXPECT_THAT(
      must_run({"tellonav", "results", "--from", dir / "", "--round", "1", "--compare", "2", "--out", dir / "back"})
          .out,
      ::testing::HasSubstr("new         'A-18'"));

  Browser browser;
  browser.open("file://" + dir / "out/index.html");
  EXPECT_EQ(browser.value_of("[...document.images].filter(i => i.naturalWidth > 0).length"), 4);
  EXPECT_EQ(browser.value_of("document.images.length + (window.ran || 0)"), 4);
  browser.type("search", "onerror");
  EXPECT_EQ(browser.value_of("document.getElementById('matches').textContent"), "2 found");
  browser.resize(390, 900);
  EXPECT_TRUE(browser.comes_true("document.documentElement.scrollWidth <= 390"));
  EXPECT_EQ(browser.errors(), "");
}

}  // namespace
}  // namespace tellonav::testing
