# Small, few frames, because the emulated Pi must also draw them.
version: 1
camera:
  source: y4m
  path: /run/tello-sim/frames.y4m
  size: [320, 240]
  fps: 10
  latency_s: 0.1
  calibration: /usr/share/tellonav/config/sim_camera.yaml
  mount: {position: [0.04, 0, 0.03], rpy_deg: [0, 0, 0]}
map: room.yaml
route: routes/hover.yaml
tello: {host: 127.0.0.1}
telemetry: {host: 127.0.0.1, port: 9870}
start: {mode: manual, delay_s: 2}
