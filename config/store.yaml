# A simulated store room, for ./dev demo --round: the room of sim.yaml, with boxes and labels on its front wall.
version: 1
camera:
  source: y4m
  path: /tmp/tellonav-sim/frames.y4m   # a FIFO, made by the simulator
  latency_s: 0.04
  readout_s: 0.02
  calibration: sim_camera.yaml
  mount: {position: [0.04, 0, 0.03], rpy_deg: [0, 0, 0]}
map: room.yaml
route: ../routes/store.yaml
tello: {host: 127.0.0.1, command_port: 8889, local_port: 9000, state_port: 8890}
telemetry: {host: 127.0.0.1, port: 9870}
state_dir: /tmp/tellonav-sim/state
control_socket: /tmp/tellonav-sim/control.sock
simulated_room:
  min: [-2.3, -2, 0]
  max: [2.8, 2, 2.5]
  furniture:
    - {min: [2.55, -1.1, 0.95], max: [2.8, -0.75, 1.25]}
    - {min: [2.55, -0.2, 0.95], max: [2.8, 0.2, 1.25]}
    - {min: [2.55, 0.7, 0.95], max: [2.8, 1.0, 1.25]}   # the demo moves this box
  labels:   # a module is one square of a QR code, or the thinnest bar
    - {text: A-17, position: [2.549, -0.92, 1.1], rpy_deg: [90, 0, -90], module: 0.009}
    - {text: A-18, position: [2.549, 0, 1.1], rpy_deg: [90, 0, -90], module: 0.009}
    - {text: B-02, position: [2.799, -0.48, 1.1], rpy_deg: [90, 0, -90], module: 0.01}   # and this label
    - {text: FRAGILE, position: [2.799, -0.3, 1.48], rpy_deg: [90, 0, -90], module: 0.01}
    - {text: FRAGILE, position: [2.799, 0.75, 1.48], rpy_deg: [90, 0, -90], module: 0.01}
    - {text: "4006381333931", format: EAN-13, position: [2.799, 0.28, 0.78], rpy_deg: [90, 0, -90], module: 0.007}
