#include "cli/command_line.h"
#include "cli/laptop/commands.h"

namespace {

using namespace tellonav::cli;

class LaptopCommands : public CommandLine {
 public:
  LaptopCommands() {
    add_markers();
    add_calibrate();
    CLI::App* map = app.add_subcommand("map", "Make or look at a map")->require_subcommand(1);
    add_survey(map);
    add_features(map);
    add_import(map);
    add_show(map);
  }

 private:
  static void add_inputs(CLI::App* sub, std::vector<std::string>& inputs) {
    sub->add_option("input", inputs, "Images, folders of images, videos or .y4m files")->required()->type_name("INPUT");
  }

  static void add_scale(CLI::App* sub, tellonav::mapping::ScaleOptions& a) {
    CLI::Option* anchor =
        add_path(sub, "--anchor", a.anchor, "A map of markers that the pictures show: it gives scale, origin and up");
    CLI::Option* point = sub->add_option("--point", a.points,
                                         "Where a PLACE is, in metres with z up. Give three or more. A place is a "
                                         "frame's number, an image's name, or x,y,z in the unscaled map")
                             ->type_name("PLACE X Y Z")
                             ->allow_extra_args(false)
                             ->excludes(anchor);
    CLI::Option* distance = sub->add_option("--distance", a.distances, "How far apart two places are")
                                ->type_name("PLACE PLACE M")
                                ->allow_extra_args(false)
                                ->excludes(anchor)
                                ->excludes(point);
    sub->add_option("--height", a.height_m, "With --distance: the first frame's height above the floor (default: 1.3)")
        ->type_name("M")
        ->check(metres(0, 100))
        ->needs(distance);
  }

  void add_markers() {
    const auto [sub, a] = add("markers", "Make a PDF of markers, or of the calibration board", markers);
    add_path(sub, "--out", a->out, "The PDF to make (default: markers.pdf or board.pdf)");
    sub->add_option("--paper", a->paper, "A4 (the default), Letter, A3 or Tabloid");
    CLI::Option* board = sub->add_flag("--board", a->board, "The calibration board, instead of markers");
    sub->add_option("--dictionary", a->dictionary, "Any of OpenCV's (default: DICT_4X4_50)")->excludes(board);
    sub->add_option("--ids", a->ids, "Such as 3,5,20-24 (default: the first twelve that a mirror does not confuse)")
        ->excludes(board);
    sub->add_option("--size,--marker-size", a->size_m, "The black square's side (default: 0.16, or 0.2 on large paper)")
        ->type_name("M")
        ->check(metres(0.01, 2))
        ->excludes(board);
  }

  void add_calibrate() {
    const auto [sub, a] = add(
        "calibrate", "Calibrate a camera from pictures of a board: by default, that of `markers --board`", calibrate);
    add_path(sub, "--out", a->out, "The calibration to write")->required();
    add_path(sub, "--picture", a->picture, "The picture of coverage and error (default: beside --out)");
    CLI::App* boards = sub->add_option_group("Another board")->require_option(0, 1);
    boards->add_option("--chessboard", a->chessboard, "A chessboard with so many inner corners, such as 9x6")
        ->type_name("CxR");
    boards->add_option("--charuco", a->charuco, "A ChArUco board of so many squares, across by down")->type_name("CxR");
    CLI::Option* grid =
        boards->add_option("--grid", a->grid, "A grid of so many markers, across by down")->type_name("CxR");
    add_path(boards, "--map", a->map, "A map of markers, on a board or round a room");
    grid->needs(sub->add_option("--marker-size", a->marker_size, "Of a grid, in any unit")->check(CLI::PositiveNumber));
    grid->needs(
        sub->add_option("--gap", a->gap, "Between a grid's markers, in the same unit")->check(CLI::PositiveNumber));
    sub->add_option("--dictionary", a->dictionary, "Of a ChArUco board or a grid (default: whichever is seen)");
    sub->add_flag("--fisheye", a->fisheye, "For a lens over about 110 degrees");
    add_inputs(sub, a->inputs);
  }

  void add_survey(CLI::App* map) {
    const auto [sub, a] = add("survey", "Measure markers from pictures of them", survey, map);
    CLI::Option* given = add_path(sub, "--calibration", a->calibration, "Of the camera that took the pictures");
    add_path(sub, "--calibration-out", a->calibration_out,
             "Find the lens too, and write it here. Needs no --calibration");
    sub->add_flag("--fisheye", a->fisheye, "With no --calibration: for a lens over about 110 degrees")->excludes(given);
    sub->add_option("--marker-size", a->marker_size_m, "The black square's side")
        ->required()
        ->type_name("M")
        ->check(metres(0.002, 2));
    sub->add_option("--dictionary", a->dictionary, "Default: the anchor's, or whichever is seen");
    CLI::Option* anchor = add_path(sub, "--anchor", a->anchor, "A map to extend. Its markers stay fixed");
    sub->add_option("--origin", a->origin, "The marker that gives the frame (default: the lowest id)")
        ->type_name("ID")
        ->excludes(anchor);
    sub->add_option("--origin-on", a->origin_on, "Where that marker is (default: guessed)")
        ->check(CLI::IsMember({"floor", "wall", "ceiling"}))
        ->excludes(anchor);
    sub->add_option("--height", a->height_m, "Of its centre above the floor (default: 0)")
        ->type_name("M")
        ->check(metres(0, 100))
        ->excludes(anchor);
    add_path(sub, "--out", a->out, "The map to write")->required();
    add_inputs(sub, a->inputs);
  }

  void add_features(CLI::App* map) {
    const auto [sub, a] = add("features", "Map a room's own features from a video or photographs of it", features, map);
    sub->add_option("--calibration", a->calibrations, "Of the camera; or once for each input. A video needs none")
        ->type_name("FILE")
        ->allow_extra_args(false);
    CLI::Option* poses =
        sub->add_option("--poses", a->poses,
                        "A TUM trajectory of the camera; or once for each input. Without it, they are found")
            ->type_name("FILE")
            ->allow_extra_args(false);
    add_path(sub, "--calibration-out", a->calibration_out,
             "Find the lens too, and write it here (default, with no --calibration: beside the map)")
        ->excludes(poses);
    poses->needs("--calibration");
    sub->add_flag("--unscaled", a->unscaled, "The poses are not in metres with z up, as from monocular SLAM")
        ->needs(poses);
    sub->add_flag("--z-up", a->scale.z_up, "The poses have z up, though the camera was not held upright")->needs(poses);
    add_scale(sub, a->scale);
    add_path(sub, "--extend", a->extend, "Add to this map of features, in its frame. The pictures must show some of it")
        ->excludes("--anchor", "--point", "--distance");
    add_path(sub, "--out", a->out, "The map to write. Its points go beside it, in a .features file")->required();
    add_inputs(sub, a->inputs);
  }

  void add_import(CLI::App* map) {
    const auto [sub, a] = add("import", "Convert another program's map", import_map, map);
    add_path(sub, "file", a->file,
             "A map of markers, such as Clover's or WPILib's; stella_vslam's .msg; pointData.csv; or a COLMAP model's "
             "folder")
        ->required();
    sub->add_option("--dictionary", a->dictionary, "Of the markers (default: the file's, or its program's)");
    sub->add_option("--marker-size", a->marker_size_m, "The black square's side (default: likewise)")
        ->type_name("M")
        ->check(metres(0.002, 2));
    sub->add_option("--images", a->images, "A COLMAP model's images (default: a folder named images near it)")
        ->type_name("DIR");
    add_path(sub, "--descriptors", a->descriptors, "Of pointData.csv (default: descriptorsData.xml beside it)");
    add_scale(sub, a->scale);
    add_path(sub, "--out", a->out, "The map to write")->required();
  }

  void add_show(CLI::App* map) {
    const auto [sub, a] = add("show", "Draw a map, a route, and where the camera can locate itself", show, map);
    add_path(sub, "map,--map", a->map, "The map (default: the configuration's)");
    add_path(sub, "--config", a->config, "Gives the camera, its mount, the map and the route");
    add_path(sub, "--route", a->route, "A route to draw");
    add_path(sub, "--calibration", a->calibration,
             "The camera (default: the configuration's, or a Pi Camera Module 2)");
    sub->add_option("--height", a->height_m, "At which to try the camera (default: the route's)")
        ->type_name("M")
        ->check(metres(-1e4, 1e4));
    add_path(sub, "--out", a->out, "A .png, .svg or .pdf (default: map.png)");
  }
};

}  // namespace

int main(int argc, char** argv) { return LaptopCommands().run(argc, argv); }
