// Flying and editing from the page, in headless Chromium, against the real daemon and the simulator.
#include "config/setup.h"
#include "support/ground_rig.h"

namespace tellonav::testing {
namespace {

class CommandPage : public ::testing::Test, protected GroundRig {
 protected:
  void open_page(bool through_ssh = false) {
    start_ground(through_ssh);
    browser.resize(1280, 800);
    browser.open(origin() + "/#" + secret);
    ASSERT_TRUE(says("route-to-fly", "route"));
  }
  void get_ready() {
    start_simulator();
    start_daemon();
    ASSERT_TRUE(says("state", "ready"));
  }
  ::testing::AssertionResult says(const std::string& id, const std::string& pattern) {
    const std::string text = fmt::format("document.getElementById('{}').textContent", id);
    if (browser.comes_true(fmt::format("/{}/.test({})", pattern, text))) return ::testing::AssertionSuccess();
    return ::testing::AssertionFailure() << id << " says " << browser.value_of(text) << browser.errors();
  }
  void confirm(const std::string& id) {
    ::usleep(500000);
    browser.click(id + " .confirm");
  }
  /// In the window, of a place in the view from above.
  nlohmann::json pixel_of(double x, double y) {
    browser.value_of("groundPage.drawRoom()");
    return browser.value_of(
        fmt::format("(box => groundPage.views[0].at([{}, {}, 0]).map((v, i) => v + [box.left, "
                    "box.top][i]))(above.getBoundingClientRect())",
                    100 * x, 100 * y));
  }
  void click_in_room(double x, double y) { browser.drag(pixel_of(x, y), pixel_of(x, y)); }

  Browser browser;
};

TEST_F(CommandPage, TakesOffFliesToAClickedPlaceAndGoesHome) {
  open_page();
  EXPECT_TRUE(says("message", "Start tellonavd"));
  browser.click("land");
  EXPECT_TRUE(says("land-note", "is not running"));
  get_ready();
  browser.click("takeoff");
  browser.press({"\uE007"});
  EXPECT_TRUE(says("command-note", "^$")) << "a second Enter says no";
  EXPECT_EQ(status()["state"], "ready");
  browser.click("takeoff");
  confirm("command-note");
  ASSERT_TRUE(says("message", "^Hovering at"));
  EXPECT_TRUE(browser.comes_true("groundPage.camera.frame?.width === 320"));

  click_in_room(-1.0, 0.45);
  EXPECT_TRUE(says("target-note", "keep-out"));
  click_in_room(-1.6, 0.8);
  ASSERT_TRUE(says("target-note", "m to .*Fly there"));
  EXPECT_GT(browser.value_of("groundPage.target.plan.length"), 2) << "round the box";
  browser.screenshot("path");
  EXPECT_FALSE(status().contains("task"));
  confirm("target-note");
  EXPECT_TRUE(says("message", "^Flying to -1.[56].*m to go"));
  browser.click("hold");
  EXPECT_TRUE(says("state", "holding"));
  browser.click("resume");
  EXPECT_TRUE(says("events", "Arrived at -1.[56]"));
  EXPECT_NEAR(status()["position"]["y"], 0.8, 0.15);
  browser.click("show-solid");
  EXPECT_TRUE(browser.comes_true("groundPage.solid.renderer?.info.render.triangles > 12"));
  browser.screenshot("solid");
  browser.click("show-solid");

  browser.resize(390, 800);
  browser.screenshot("phone-flying");
  EXPECT_LE(browser.value_of("document.documentElement.scrollWidth"), 390);
  for (const char* top : {"0", "1e4"})
    EXPECT_EQ(browser.value_of(fmt::format("(scrollTo(0, {}), document.elementFromPoint(330, 765).id)", top)), "land");
  browser.click("home");
  EXPECT_TRUE(says("message", "^Flying home"));
  ASSERT_TRUE(says("state", "landed"));
  EXPECT_EQ(stop_simulator()["collided"], false);
  EXPECT_TRUE(browser.comes_true("battery.classList.contains('old')"));
  EXPECT_EQ(browser.errors(), "");
  EXPECT_EQ(nlohmann::json::parse(
                must_run({"tellonav", "report", "--json", json_lines(command({"flights", "--json"}).out).at(0)["log"]})
                    .out)["completed"],
            true);
}

TEST_F(CommandPage, ClosingItOrLosingTheNetworkIsALostPilot) {
  open_page();
  get_ready();
  for (const bool closes : {false, true}) {
    ASSERT_TRUE(eventually([&] { return !status().contains("blocker"); }));
    browser.click("takeoff");
    confirm("command-note");
    ASSERT_TRUE(says("message", "^Hovering at"));
    EXPECT_THAT(command({"goto", "0", "0", "1"}).err, ::testing::HasSubstr("Another program"));
    if (closes) browser.open("about:blank");
    if (!closes) browser.set_offline(true);
    EXPECT_TRUE(closes || says("message", "This device is offline"));
    ASSERT_TRUE(reaches("landed"));
    EXPECT_EQ(status()["reason"], "pilot_lost");
    browser.set_offline(false);
  }
}

TEST_F(CommandPage, TheEditorKeepsTheLastChoiceWhenAnEarlierOneIsAnsweredLater) {
  dir.write("round.yaml", "waypoints:\n- {position: [0, 0, 1]}\n");
  open_page();
  browser.value_of(R"(void (async ({client, editor}) => {
    const run = client.run.bind(client);
    let release;
    const released = new Promise(resolve => { release = resolve; });
    client.run = (job, request) => request?.name === 'route' ? released.then(() => run(job, request)) : run(job, request);
    const earlier = editor.open('route');
    await editor.open('round');
    release();
    await earlier;
    window.edited = editor.draft.name;
  })(groundPage))");
  ASSERT_TRUE(browser.comes_true("'edited' in window")) << browser.errors();
  EXPECT_EQ(browser.value_of("edited"), "round");
}

TEST_F(CommandPage, ThroughSshItFliesARoundByNameAndShowsItsReportAndResults) {
  dir.write("round.yaml", "waypoints:\n- {position: [0, 0, 1], photo: wall}\n- {position: [0.5, 0, 1], hold_s: 100}\n");
  open_page(true);
  get_ready();
  ::kill(std::stoi(contents(dir / "ssh.pid")), SIGKILL);
  EXPECT_TRUE(says("state", "No data"));
  ASSERT_TRUE(says("state", "ready")) << "it connects again";
  browser.choose("route-to-fly", "round");
  browser.click("start");
  confirm("command-note");
  ASSERT_TRUE(says("message", "Hovering at waypoint 2"));

  browser.click("tab-edit");
  browser.choose("route-to-edit", "round");
  ASSERT_TRUE(says("items", "photo wall"));
  browser.click("add");
  browser.click("save");
  EXPECT_TRUE(says("edit-note", "the drone is in the air"));
  browser.click("undo");
  browser.click("stop-motors");
  EXPECT_EQ(status()["state"], "flying");
  confirm("command-note");
  ASSERT_TRUE(says("message", "motors were stopped"));

  ASSERT_TRUE(eventually([&] { return command({"flights"}).out.find("motors_stopped") != std::string::npos; }));
  browser.click("tab-flights");
  ASSERT_TRUE(says("flights", "round.*motors were stopped.*Report.*Results of round 1"))
      << browser.value_of("document.body.innerText");
  browser.screenshot("flights");
  const nlohmann::json links = browser.value_of("[...document.querySelectorAll('#flights a')].map(a => a.href)");
  browser.open(links.at(0));
  EXPECT_TRUE(says("banner", "Cut short.*20[0-9][0-9]"));
  browser.screenshot("live-report");
  browser.open(links.at(1));
  EXPECT_TRUE(browser.comes_true("document.images[0].naturalWidth === 640"));
  EXPECT_EQ(browser.errors(), "");

  Process fetch({"tellonav", "results", "--ssh", "pi@drone.invalid", "--config", config, "--out", dir / "fetched"},
                {"PATH=" + dir / ""});
  EXPECT_EQ(fetch.wait(), 0) << fetch.err();
  EXPECT_EQ(contents(dir / "fetched/wall.jpg"), contents(dir / "state/rounds/round-000001/photo-0001.jpg"));
}

TEST_F(CommandPage, EditsARouteAndItsRoomAndKeepsTheirComments) {
  dir.write("route.yaml",
            "# Mine\nfence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}\nwaypoints:\n- {position: [0, 0, 0.9]}   # first\n"
            "- {position: [0, 0, 1.4]}   # above it\n- {position: [0.8, 0.5, 1]}   # last\n");
  start_daemon();
  open_page();
  browser.click("tab-edit");
  ASSERT_TRUE(says("findings", "Nothing is wrong"));
  EXPECT_EQ(browser.value_of("new Set(groundPage.views[0].badges.map(String)).size"), 3) << "none hides another";
  browser.drag(pixel_of(0.8, 0.5), pixel_of(-1.0, 0.45));
  EXPECT_TRUE(says("findings", "partly in a keep-out box"));
  browser.screenshot("finding");
  browser.press({"\uE009", "z"});
  EXPECT_TRUE(says("items", "3: 0.8, 0.5, 1"));
  browser.type("item-z", "3");
  EXPECT_TRUE(says("findings", "waypoint 3 is 0.8 m above"));
  EXPECT_EQ(browser.value_of("groundPage.editor.findings[0].waypoint"), 2);
  for (const auto& [id, text] :
       {std::pair("item-z", "1.2"), {"item-yaw_deg", "10"}, {"item-hold_s", "2"}, {"item-photo", "<b>: #1"}})
    browser.type(id, text);
  browser.click("earlier");
  browser.choose("tool", "waypoint");
  click_in_room(0.5, -0.8);
  browser.click("item-scan");
  browser.choose("items", "3");
  browser.click("delete");
  browser.choose("tool", "keep-out");
  browser.drag(pixel_of(-1.0, -1.0), pixel_of(-1.5, -1.4));
  browser.choose("tool", "fence");
  browser.drag(pixel_of(-1.8, -1.6), pixel_of(1.8, 1.6));
  browser.choose("tool", "place");
  browser.click("add");
  browser.type("item-name", "front: door");
  browser.value_of("above.focus()");
  browser.press({"\uE013"});
  browser.click("simulate");
  EXPECT_TRUE(says("edit-note", "Simulated.*The route is complete"));
  EXPECT_TRUE(browser.comes_true("groundPage.editor.picture([]).trail.some(p => p[1] < -60)"));
  browser.screenshot("editor");
  browser.resize(390, 1900);
  browser.screenshot("phone-editor");
  EXPECT_TRUE(browser.comes_true("document.documentElement.scrollWidth <= 390"));
  browser.click("save");
  ASSERT_TRUE(says("edit-note", "^Saved. "));

  const std::string text = contents(dir / "route.yaml");
  EXPECT_THAT(text, ::testing::ContainsRegex("# Mine\n.*# first\n- .position: .0.8, 0.5, 1.2.*# last\n.*# above it\n"));
  const tellonav::Setup setup = load_setup(config);
  EXPECT_EQ(setup.route.waypoints.at(1).hold_s, 2.0);
  EXPECT_EQ(setup.route.actions.at(1).photo, "<b>: #1");
  EXPECT_TRUE(setup.route.actions.at(2).scan);
  EXPECT_NEAR(setup.world.obstacles->keep_out().at(1).min().x(), -1.5, 0.04);
  EXPECT_NEAR(setup.world.fence->max().y(), 1.6, 0.04);
  EXPECT_NEAR(setup.world.places.at("front: door").position.y(), -0.75, 0.04);
  EXPECT_THAT(contents(dir / "map.yaml"), ::testing::HasSubstr("# a lamp"));
  EXPECT_THAT(daemon->err(), ::testing::HasSubstr("reload: accepted"));

  browser.choose("items", "0");
  browser.type("item-z", "1");
  dir.write("route.yaml", text + "# over ssh\n");
  browser.click("save");
  EXPECT_TRUE(says("edit-note", "has been changed since you opened it"));
  EXPECT_EQ(contents(dir / "route.yaml"), text + "# over ssh\n");
  EXPECT_EQ(browser.errors(), "");
}

}  // namespace
}  // namespace tellonav::testing
