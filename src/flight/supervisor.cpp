#include "flight/supervisor.h"

namespace tellonav {
namespace {

using enum State;
using enum Reason;

template <typename... States>
constexpr unsigned in(States... states) {
  return ((1U << static_cast<unsigned>(states)) | ...);
}

constexpr unsigned kOnGround = in(waiting, checking, ready, landed);
constexpr unsigned kSteering = in(flying, holding);
constexpr unsigned kInAir = kSteering | in(taking_off, blind);

struct Rule {
  unsigned from;
  Reason when;
  State to;
};

// clang-format off
constexpr Rule kRules[] = {
    {kOnGround | kInAir | in(landing),  motors_stopped,        landing},
    {kInAir | in(landing),              crashed,               landing},
    {kOnGround,                         found_airborne,        landing},
    {kInAir,                            land_requested,        landing},
    {kInAir,                            shutting_down,         landing},
    {kInAir,                            link_lost,             landing},
    {in(taking_off),                    take_off_refused,      landed},
    {kInAir,                            battery_low,           landing},
    {kInAir,                            overheated,            landing},
    {kInAir,                            pilot_lost,            landing},
    {in(taking_off),                    take_off_timed_out,    landing},
    {in(taking_off),                    airborne,              flying},
    {kSteering | in(blind),             landed_itself,         landing},
    {in(flying),                        flipping,              blind},
    {kSteering,                         camera_frozen,         blind},
    {kSteering,                         pose_rejected,         blind},
    {kSteering,                         pose_lost,             blind},
    {kSteering,                         outside_fence,         landing},
    {kSteering,                         off_course,            landing},
    {kSteering,                         idle,                  landing},
    {in(flying),                        no_progress,           landing},
    {in(flying),                        hold_requested,        holding},
    {in(flying),                        route_complete,        landing},
    {in(holding),                       resumed,               flying},
    {in(blind),                         pose_regained,         flying},
    {in(blind),                         blind_too_long,        landing},
    {in(landing),                       down,                  landed},
    {in(checking, ready),               no_reply,              waiting},
    {in(waiting),                       connected,             checking},
    {in(checking, ready, landed),       started,               taking_off},
    {in(checking),                      checks_passed,         ready},
    {in(ready),                         check_failed,          checking},
};
// clang-format on

}  // namespace

std::optional<Transition> next_state(State state, const Conditions& conditions) {
  for (const Rule& rule : kRules) {
    if ((rule.from & in(state)) != 0 && conditions.has(rule.when)) return Transition{rule.to, rule.when};
  }
  return std::nullopt;
}

}  // namespace tellonav
