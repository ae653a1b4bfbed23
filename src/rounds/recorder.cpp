#include "rounds/recorder.h"

#include "config/json_values.h"
#include "flight_log/date.h"
#include "rounds/code_reader.h"
#include "rounds/journal_lines.h"
#include "rounds/labels.h"
#include "rounds/surfaces.h"
#include "telemetry/scene.h"

namespace tellonav {
namespace {

constexpr int kJpegQuality = 92;
constexpr std::uintmax_t kBytesInAnMb = 1000000;

}  // namespace

Recorder::Recorder(const Setup& setup, const std::filesystem::path& state_dir)
    : setup_(&setup), state_dir_(state_dir), history_(state_dir) {}

void Recorder::post(RoundEvent event) {
  std::visit([this](const auto& each) { on(each); }, event);
}

std::optional<Reason> Recorder::outcome(int capture) const {
  return outcome_.capture == capture ? std::optional(outcome_.reason) : std::nullopt;
}

RoundStore& Recorder::round(const Route& route, int number) {
  if (round_ && (number == 0 || number == round_->number())) return *round_;
  round_.emplace(state_dir_, number, kBytesInAnMb * setup_->config.results_quota_mb);
  history_.join(round_->number());
  if (round_->is_new()) {
    const std::string map = describe_map(setup_->map, route, setup_->config.flight.limits.clearance_m);
    round_->note({{"kind", "round"},
                  {"version", kRoundVersion},
                  {"date", format_date()},
                  {"scene", "[" + describe_route(route) + "," + map + "]"}});
  }
  round_->note({{"kind", "flight"}, {"date", format_date()}});
  return *round_;
}

void Recorder::on(const round_events::TookOff& event) {
  loaded_ = event.loaded;
  decoding_.reset();
  history_.begin(event.flies_route ? loaded_->name : "", event.log);
}

void Recorder::on(const round_events::RouteBegan& event) {
  RoundStore& store = round(*event.route, event.resumed_round);
  if (event.resumed_round == 0) store.note(route_line(*event.route, event.home));
}

void Recorder::on(const round_events::ScanBegan& /*event*/) { scan_.emplace(); }

void Recorder::on(const round_events::Capture& event) {
  capture_ = event;
  photo_chooser_.reset();
  if (scan_) scan_->begin_stop();
  if (event.actions.photo.empty() || photo_) return;
  photo_chooser_.emplace(make_pose(rotation_from_rpy({0.0, 0.0, event.place[kYaw]}), event.place.head<3>()) *
                         setup_->config.flight.body_T_camera);
}

void Recorder::on(const round_events::StopEnded& event) {
  round(*loaded_).note(stop_line(event));
  capture_.reset();
  scan_.reset();
  scanned_.clear();
  is_disk_full_ = false;
  photo_chooser_.reset();
  photo_.reset();
}

void Recorder::on(const round_events::Landed& event) {
  if (round_) round_->note({{"kind", "ending"}, {"reason", name_of(event.reason)}});
  history_.end(event.reason, event.duration_s);
  round_.reset();
  loaded_.reset();
  may_have_undecoded_ = true;
}

std::optional<Snapshot::Detail> Recorder::wanted_detail() const {
  if (scan_ && !scan_->has_finished_stop()) return Snapshot::Detail::grey;
  return capture_ && photo_chooser_ ? std::optional(Snapshot::Detail::large) : std::nullopt;
}

std::optional<StoredView> Recorder::store(const Snapshot& frame, bool is_photo) {
  const auto file = round(*loaded_).add_picture(is_photo ? "photo" : "scan",
                                                codec().to_jpeg(frame.to_raster(is_photo), kJpegQuality));
  is_disk_full_ = is_disk_full_ || !file;
  if (!file) return std::nullopt;
  // A large image has the frames' view, though rounding may leave it not quite their shape.
  Calibration lens = resized(setup_->calibration, frame.grey.width, frame.grey.height).value_or(setup_->calibration);
  std::tie(lens.width, lens.height) = std::pair(frame.grey.width, frame.grey.height);
  return StoredView{*file, *frame.world_T_camera, Lens::adjusted(lens, frame.lens_terms)};
}

void Recorder::on_scan_frame(Snapshot& frame) {
  const Snapshot* kept = scan_->offer(frame);
  if (const auto view = kept != nullptr ? store(*kept, false) : std::nullopt) {
    is_disk_full_ = !round_->note(frame_line(*view)) || is_disk_full_;
    scanned_.push_back({*view});
  }
  if (scan_->has_finished_stop() && !photo_chooser_) finish_capture(Reason::none);
}

void Recorder::on_photo_frame(Snapshot& frame) {
  if (!photo_chooser_->offer(frame)) return;
  const Snapshot* best = photo_chooser_->best();
  if (const auto view = best != nullptr ? store(*best, true) : std::nullopt) {
    photo_ = {*view, capture_->actions.photo, format_date(), capture_->stop};
    is_disk_full_ = !round_->note(photo_line(*photo_)) || is_disk_full_;
  }
  finish_capture(best != nullptr ? Reason::none : Reason::no_pose);
}

void Recorder::on_frame(Snapshot& frame) {
  const auto detail = wanted_detail();
  if (detail == Snapshot::Detail::grey) return on_scan_frame(frame);
  // The frame may have been copied for the scan that has just finished.
  if (detail && frame.detail == *detail) on_photo_frame(frame);
}

void Recorder::finish_capture(Reason reason) {
  if (scan_ && scan_->kept_at_stop() == 0) reason = Reason::no_pose;
  Json brought = Json::object();
  if (capture_->stop == round_events::kLiveStop && photo_) {
    brought["photo"] = pose_json(photo_->view.world_T_camera);
    brought["photo"].update(
        {{"name", photo_->name}, {"file", std::filesystem::absolute(round_->folder() / photo_->view.file)}});
  }
  if (capture_->stop == round_events::kLiveStop && scan_) {
    for (ScanFrame& frame : scanned_) decode({.folder = round_->folder()}, frame, *round_);
    brought["labels"] = Json::array();
    const auto surface = [this](const auto& from, const auto& way) { return surface_along(*setup_, from, way); };
    for (const Label& label : locate_labels(scanned_, surface)) {
      brought["labels"].push_back({{"text", label.text},
                                   {"format", label.format},
                                   {"position", position_json(label.position)},
                                   {"position_sigma_m", label.sigma_m}});
    }
  }
  outcome_ = {capture_->number, capture_->task, is_disk_full_ ? Reason::disk_full : reason, to_text(brought)};
  capture_.reset();
}

void Recorder::decode(const Round& round, ScanFrame& frame, RoundStore& journal) {
  const auto picture = frame.codes ? std::nullopt : read_picture(round, frame.view, false);
  if (!picture) return;
  frame.codes = read_codes(picture->grey());
  journal.note(codes_line(frame));
}

bool Recorder::decode_next() {
  if (loaded_) return false;
  if (std::exchange(may_have_undecoded_, false)) {
    const std::vector<PastFlight> flights = read_flights(state_dir_);
    const auto last = std::find_if(flights.rbegin(), flights.rend(), [](const PastFlight& f) { return f.round != 0; });
    std::error_code error;
    if (last != flights.rend() && std::filesystem::exists(round_folder(state_dir_, last->round), error))
      decoding_.emplace(read_round(state_dir_, last->round), RoundStore(state_dir_, last->round, 0));
  }
  if (decoding_ && decoding_->first.frames.empty()) decoding_.reset();
  if (!decoding_) return false;
  auto& [round, journal] = *decoding_;
  ScanFrame frame = std::move(round.frames.back());
  round.frames.pop_back();
  decode(round, frame, journal);
  return true;
}

}  // namespace tellonav
