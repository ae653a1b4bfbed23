# shellcheck shell=bash
# The real daemon and the simulator, in the temporary folder $work and on ports of their own.
bin=${TELLONAV_BIN:-${top:?}/build/bin}
work=$(mktemp -d)
stop_all() {
  # shellcheck disable=SC2046 # Each is a process id.
  kill $(jobs -p) 2>/dev/null || true
  wait
}
trap 'stop_all; rm -rf "$work"' EXIT

# take_off CONFIGURATION ROUTE LAPS: of the examples. It sets $daemon to the process id.
take_off() {
  { cat "$top/routes/$2.yaml" && echo "repeat: $3"; } >"$work/route.yaml"
  cp "$top"/config/{room,sim_camera}.yaml "$work/"
  rm -rf "$work/state"
  sed -e "s|/tmp/tellonav-sim|$work|; s|^route:.*|route: route.yaml|; s/_port: /&1/g; s/port: 9870/port: 19870/" \
    -e '/^start:/d' -e '$a start: {mode: auto, delay_s: 0}' "$top/config/$1.yaml" >"$work/config.yaml"
  "$bin/tellonav" sim --serve --endless-battery --config "$work/config.yaml" >/dev/null 2>&1 &
  "$bin/tellonavd" --config "$work/config.yaml" 2>"$work/messages" &
  # shellcheck disable=SC2034 # It is for the caller.
  daemon=$!
}

state_is() { "$bin/tellonav" status --json --config "$work/config.yaml" 2>/dev/null | grep -Eq "\"state\":\"($1)\""; }

require_flight() { state_is 'flying|blind' || die "the flight ended: $(tail -n 3 "$work/messages")"; }
