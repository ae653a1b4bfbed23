# A simulated room with no markers. `./dev demo --markerless` teaches it and flies in it.
version: 1
camera:
  source: y4m
  path: /tmp/tellonav-sim/frames.y4m
  latency_s: 0.04
  readout_s: 0.02
  calibration: sim_camera.yaml
  mount: {position: [0.04, 0, 0.03], rpy_deg: [0, 0, 0]}
simulated_room: {min: [-2.3, -2, 0], max: [2.8, 2, 2.5], seed: 1}
map: /tmp/tellonav-sim/markerless/map.yaml   # by `tellonav map features`; teaching needs none
route: ../routes/square.yaml
tello: {host: 127.0.0.1}
telemetry: {host: 127.0.0.1}
state_dir: /tmp/tellonav-sim/state
control_socket: /tmp/tellonav-sim/control.sock
