#include "daemon/control_desk.h"

#include <spdlog/spdlog.h>

#include "config/route_file.h"
#include "localize/visibility.h"

namespace tellonav {
namespace {

constexpr double kLongestSilenceS = 3.0;  // Of a pilot. A lost Wi-Fi link closes no socket.
constexpr std::size_t kMostBytesInFlight = 4096;
constexpr double kRestsForEachLook = 20.0;

struct KnownCommand {
  std::string_view name;
  std::optional<Request> request;
  bool flies;  // Only the pilot may give it, while there is one.
};
constexpr std::array<KnownCommand, 11> kKnownCommands{{{"status", {}, false},
                                                       {"subscribe", {}, false},
                                                       {"reload", {}, false},
                                                       {"hold", Request::hold, false},
                                                       {"resume", Request::resume, false},
                                                       {"land", Request::land, false},
                                                       {"stop-motors", Request::stop_motors, false},
                                                       {"start", Request::start, true},
                                                       {"takeoff", Request::take_off, true},
                                                       {"goto", {}, true},
                                                       {"velocity", {}, true}}};

const KnownCommand& command_of(const ControlRequest& request) {
  for (const KnownCommand& known : kKnownCommands) {
    if (known.name == request.command) return known;
  }
  throw InputError("this daemon has no command " + in_quotes(request.command) + ". Upgrade it.");
}

}  // namespace

ControlDesk::ControlDesk(Context context)
    : context_(std::move(context)),
      route_name_(context_.setup->config.route.path),
      visibility_(std::make_unique<Visibility>(context_.setup->map, context_.setup->camera_calibration())) {}

ControlDesk::~ControlDesk() = default;

Reason ControlDesk::load_route(const ControlRequest& request) {
  if (!is_on_ground(core().status().state)) return Reason::not_on_ground;  // Before the disk is touched.
  const Config& config = context_.setup->config;
  Reason refusal = Reason::none;
  context_.systemd->with_long_watchdog([&] {
    const TextFile file = request.route_text ? decode_text(request.route_name, *request.route_text)
                                             : read_named_file(config, parse_config(read_text_file(config.file)).route);
    refusal = core().set_route(parse_route(file));
    if (refusal == Reason::none) route_name_ = file.name;
    context_.scene->set(context_.setup->map, core().route());
  });
  return refusal;
}

// A named route stays loaded only if it is flown.
Reason ControlDesk::start(const ControlRequest& request) {
  if (!is_on_ground(core().status().state)) return Reason::not_on_ground;
  Route old_route = core().route();
  std::string old_name = route_name_;
  if (const Reason refusal = load_route(request); refusal != Reason::none) return refusal;
  const Reason refusal = core().request(context_.now_s(), Request::start);
  if (refusal != Reason::none) {
    core().set_route(std::move(old_route));
    route_name_ = std::move(old_name);
    context_.scene->set(context_.setup->map, core().route());
  }
  return refusal;
}

Reason ControlDesk::obey(const ControlRequest& request) {
  if (request.order) return core().order(context_.now_s(), *request.order);
  if (request.command == "reload") return load_route(request);
  if (request.command == "start" && request.route_text) return start(request);
  const std::optional<Request> known = command_of(request).request;
  return known ? core().request(context_.now_s(), *known) : Reason::none;
}

std::string ControlDesk::warn_of_goal() {
  const std::optional<Axes> goal = core().status().goal;
  const double now_s = context_.now_s();
  if (!goal || now_s < next_look_s_) return {};
  const Fix fix = visibility_->from(make_pose(rotation_from_rpy({0, 0, (*goal)[kYaw]}), goal->head<3>()) *
                                    context_.setup->config.flight.body_T_camera);
  next_look_s_ = now_s + kRestsForEachLook * (context_.now_s() - now_s);  // In a large map a look takes milliseconds.
  if (fix.status == FixStatus::ok) return {};
  return "From that target too few landmarks are in view for a firm pose. Turn towards them, or it may have to land.";
}

ControlServer::Response ControlDesk::respond(ControlServer::Client client, std::string_view line) {
  ControlAnswer answer;
  ControlServer::Response response{.keep_open = client == pilot_};
  try {
    // Only a route is so long, and reading it would hold up the tick.
    const bool is_too_long = line.size() > kMostBytesInFlight && !is_on_ground(core().status().state);
    const ControlRequest request = is_too_long ? ControlRequest{"status"} : parse_control_request(line);
    response = {{}, request.keep_open || client == pilot_, request.command == "subscribe"};
    const bool flies = command_of(request).flies;
    const bool is_taken = flies && pilot_ != 0 && pilot_ != client;
    const Reason refusal = is_too_long ? Reason::not_on_ground : (is_taken ? Reason::other_pilot : obey(request));
    answer = {.ok = refusal == Reason::none,
              .message = std::string(explain(refusal)),
              .reason = std::string(name_of(refusal))};
    if (answer.ok && request.command == "goto") answer.warning = warn_of_goal();
    if (answer.ok && flies && request.keep_open && std::exchange(pilot_, client) == 0)
      core().request(context_.now_s(), Request::pilot_joined);
    if (!request.order && request.command != "status" && !response.subscribes)
      spdlog::info("{}: {}", request.command, answer.ok ? "accepted" : answer.message);
  } catch (const InputError& error) {
    answer = {.bad_input = true, .message = error.what()};
  }
  if (client == pilot_) pilot_heard_at_s_ = context_.now_s();
  answer.route = route_name_;
  answer.waypoints = core().route().listed_count();
  answer.telemetry = context_.telemetry();
  response.line = to_line(answer);
  return response;
}

void ControlDesk::on_gone(ControlServer::Client client) {
  if (client != pilot_) return;
  pilot_ = 0;
  core().request(context_.now_s(), Request::pilot_lost);
  if (core().status().state != State::landing) spdlog::warn("{}", explain(Reason::pilot_lost));
}

void ControlDesk::watch_pilot() {
  if (is_on_ground(core().status().state)) pilot_ = 0;
  if (pilot_ != 0 && context_.now_s() - pilot_heard_at_s_ > kLongestSilenceS) on_gone(pilot_);
}

}  // namespace tellonav
