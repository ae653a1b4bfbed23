# For `tellonav sim`, and for the real daemon against `tellonav sim --serve`. Everything stays on this computer.
version: 1
camera:
  source: y4m
  path: /tmp/tellonav-sim/frames.y4m   # a FIFO, made by the simulator
  latency_s: 0.04
  readout_s: 0.02
  calibration: sim_camera.yaml
  mount: {position: [0.04, 0, 0.03], rpy_deg: [0, 0, 0]}
map: room.yaml
route: ../routes/square.yaml
tello: {host: 127.0.0.1, command_port: 8889, local_port: 9000, state_port: 8890}
telemetry: {host: 127.0.0.1, port: 9870}
start: {mode: manual}
state_dir: /tmp/tellonav-sim/state
control_socket: /tmp/tellonav-sim/control.sock
