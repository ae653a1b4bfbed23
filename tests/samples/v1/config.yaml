version: 1
camera:
  source: libcamera
  calibration: camera.yaml
  mount: {position: [0.04, 0, 0.03], rpy_deg: [0, 10, 0]}
  size: [320, 240]
  sensor_mode: [1640, 1232]
  fps: 25
  exposure_s: 0.004
  gain: 4
  focus_m: 2.5
  latency_s: 0.01
  readout_s: 0.02
map: map.yaml
route: route.yaml
tello: {host: 127.0.0.1, command_port: 8889, local_port: 9000, state_port: 8890}
telemetry: {host: 127.0.0.1, port: 9871}
start: {mode: auto, delay_s: 12}
limits: {stick: 50, takeoff_battery_percent: 40, land_battery_percent: 25, takeoff_temperature_c: 80,
         land_temperature_c: 88, min_fps: 10, blind_s: 2}
dynamics:
  horizontal: {gain: 1.2, lag_s: 0.9, delay_s: 0.35, dead_band: 2}
  vertical: {gain: 0.5}
  yaw: {gain: 0.55}
log: {quota_mb: 100, frames_per_s: 1}
state_dir: state
control_socket: /run/tellonav/control.sock
