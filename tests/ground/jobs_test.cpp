// What the ground station lets a client do, with no browser.
#include "ground/draft.h"
#include "support/ground_rig.h"

namespace tellonav::testing {
namespace {

class GroundJobs : public ::testing::Test, protected GroundRig {
 protected:
  /// The request that saves the route, as it is, under that name.
  nlohmann::json saving_as(const std::string& name) const {
    nlohmann::json request = job("open", {{"name", "route"}});
    request.update({{"name", name}, {"route_is_edited", true}, {"map_is_edited", false}});
    if (name != "route") request["route_revision"] = "";
    return request;
  }
};

TEST_F(GroundJobs, NeedTheSecretAndTheStationsOwnOriginAndHost) {
  start_ground();
  const std::string request = saving_as("copy").dump();
  const std::string other = "evil.example:" + std::to_string(http_port);
  using Headers = std::multimap<std::string, std::string>;
  for (const Headers& headers : {Headers{{"Origin", origin()}},
                                 {{"Origin", origin()}, {"X-Secret", std::string(32, '0')}},
                                 {{"X-Secret", secret}},
                                 {{"Origin", "null"}, {"X-Secret", secret}},
                                 {{"Origin", "http://127.0.0.1:1"}, {"X-Secret", secret}},
                                 {{"Origin", "http://" + other}, {"Host", other}, {"X-Secret", secret}}}) {
    for (const char* path : {"/jobs/save", "/jobs/command", "/jobs/picture"})
      EXPECT_EQ(http_post(http_port, path, headers, request).status, 403);
  }
  EXPECT_EQ(http_get(http_port, "/jobs/save").status, 404);
  EXPECT_EQ(http_get(http_port, "/archive/" + secret + "/1/index.html").status, 403);
  for (const char* path : {"/", "/page.js", "/data"})
    EXPECT_EQ(http_get(http_port, path).body.find(secret), std::string::npos);
  EXPECT_FALSE(std::filesystem::exists(dir / "copy.yaml"));
  EXPECT_EQ(job("save", saving_as("copy"))["ok"], true);
  EXPECT_TRUE(std::filesystem::exists(dir / "copy.yaml"));
}

TEST_F(GroundJobs, WriteOnlyRoutesInTheirFolderAndTheMapsOwnThreeKeys) {
  const TempDir elsewhere;
  const std::string route = contents(dir / "route.yaml");
  std::filesystem::create_symlink(elsewhere.write("linked.yaml", route), dir / "linked.yaml");
  std::filesystem::create_symlink(elsewhere / "new.yaml", dir / "dangling.yaml");
  start_ground();
  const std::string before = contents(config) + contents(dir / "map.yaml");
  for (const std::string& name : {std::string("../out"), elsewhere / "out", std::string("config"), std::string("map"),
                                  std::string("linked"), std::string("dangling"), std::string()}) {
    nlohmann::json request = saving_as(name);
    request["route"]["speed"] = 0.3;
    for (const std::string& text : {route, contents(config), contents(dir / "map.yaml"), std::string()}) {
      request["route_revision"] = text.empty() ? "" : ground::revision_of(text);
      EXPECT_EQ(job("save", request)["ok"], false) << name;
    }
  }
  nlohmann::json request = saving_as("route");
  request["map_is_edited"] = true;
  request["map"].update({{"markers", nlohmann::json::array()}, {"free_space", "other.bt"}});
  EXPECT_EQ(job("save", request)["ok"], true);
  EXPECT_EQ(contents(config) + contents(dir / "map.yaml"), before);
  EXPECT_EQ(contents(elsewhere / "linked.yaml"), route);
  EXPECT_FALSE(std::filesystem::exists(elsewhere / "new.yaml"));
  EXPECT_EQ(job("open", {{"name", "../config"}})["ok"], false);
  EXPECT_EQ(job("report", {{"log", "../../config.yaml"}})["ok"], false);
  EXPECT_EQ(job("save", 7)["ok"], false);
}

TEST_F(GroundJobs, RefuseAMapThatTheConfiguredRouteNoLongerFits) {
  start_ground();
  nlohmann::json request = saving_as("small");
  request["route"]["waypoints"] = nlohmann::json::parse(R"([{"position": [0, 0, 1]}])");
  request["map"]["fence"] = nlohmann::json::parse(R"({"min": [-0.5, -0.5, 0], "max": [0.5, 0.5, 2]})");
  request["map_is_edited"] = true;
  EXPECT_THAT(job("save", request).value("message", ""), ::testing::HasSubstr("route.yaml:4: waypoint 2"));
  EXPECT_FALSE(std::filesystem::exists(dir / "small.yaml"));
}

TEST(RouteDraft, CommentsStayWithTheirWaypointsThroughEveryKindOfEdit) {
  const TextFile file{
      "r.yaml",
      "# Hall\nspeed: 0.40   # slow\nwaypoints:\n  # the door\n  - position: [0, 0, 1.10]\n    hold_s: 2  # wait\n"
      "  - {position: [1, 0, 1]}   # gone\n  - {position: [2, 0, 1], photo: \"007\"}   # shelf\nrepeat: 2\n"};
  Json draft = ground::draft_of(parse_yaml(file));
  EXPECT_EQ(ground::edited_text_of(file, draft), file.text);
  Json& list = draft["waypoints"];
  list[2]["position"][1] = 0.5;
  list[0].erase("hold_s");
  list[0]["photo"] = "a: #b";
  list = Json::array({list[2], Json::parse(R"({"place": "null"})"), list[0]});
  EXPECT_EQ(ground::edited_text_of(file, draft),
            "# Hall\nspeed: 0.40   # slow\nwaypoints:\n  - {position: [2, 0.5, 1], photo: \"007\"}   # shelf\n  - "
            "{place: \"null\"}\n"
            "  # the door\n  - position: [0, 0, 1.10]\n    # wait\n    photo: \"a: #b\"\n  # gone\nrepeat: 2\n");
}

}  // namespace
}  // namespace tellonav::testing
