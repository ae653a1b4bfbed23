# A simulated room with no markers, and with furniture. `./dev demo --furnished` teaches it, flies by `goto` to each
# waypoint, and goes home.
version: 1
camera:
  source: y4m
  path: /tmp/tellonav-sim/frames.y4m
  latency_s: 0.04
  readout_s: 0.02
  calibration: sim_camera.yaml
  mount: {position: [0.04, 0, 0.03], rpy_deg: [0, 0, 0]}
simulated_room:
  min: [-2.3, -2, 0]
  max: [2.8, 2, 2.5]
  seed: 1
  furniture:
    - {min: [0, -0.15, 0], max: [0.3, 0.15, 2.5], surface: blank}   # a plain pillar
    - {min: [-0.4, 1.5, 0], max: [0.6, 2, 1.9], surface: blank}     # a plain cupboard
    - {min: [2.4, -1.9, 0], max: [2.8, -0.7, 1.8]}                  # shelves
    - {min: [-0.2, -2, 0], max: [1.2, -1.3, 0.75]}                  # a desk
map: /tmp/tellonav-sim/furnished/map.yaml   # teaching needs none
route: ../routes/furnished.yaml
tello: {host: 127.0.0.1}
telemetry: {host: 127.0.0.1}
state_dir: /tmp/tellonav-sim/state
control_socket: /tmp/tellonav-sim/control.sock
