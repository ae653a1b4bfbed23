# A room with no markers and two labels. Small, few frames, because an emulated Pi must also draw them.
version: 1
camera:
  source: y4m
  path: /run/tello-sim/frames.y4m
  size: [320, 240]
  fps: 10
  latency_s: 0.1
  calibration: ../../../config/sim_camera.yaml
  mount: {position: [0.04, 0, 0.03], rpy_deg: [0, 0, 0]}
simulated_room:
  min: [-2.3, -2, 0]
  max: [2.8, 2, 2.5]
  seed: 1
  labels:
    - {text: A-17, position: [2.799, -0.3, 1.1], rpy_deg: [90, 0, -90], module: 0.022}
    - {text: B-02, position: [2.799, 0.5, 1.1], rpy_deg: [90, 0, -90], module: 0.022}
route: round.yaml
tello: {host: 127.0.0.1}
telemetry: {host: 127.0.0.1}
start: {mode: manual, delay_s: 2}
