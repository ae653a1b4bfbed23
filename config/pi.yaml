# A Raspberry Pi on a Tello's back, joined to the Tello's Wi-Fi. docs/files.md describes every key.
# `tellonav teach` learns the calibration, mount, map and route for it. After each edit: tellonav check
version: 1
camera:
  source: libcamera
  calibration: pi_camera.yaml
  mount: {position: [0.04, 0, 0.03], rpy_deg: [0, 0, 0]}   # from the drone's centre: x forward, y left, z up
  exposure_s: 0.005
map: room.yaml
route: ../routes/hover.yaml
tello: {host: 192.168.10.1}
# telemetry: {host: YOUR LAPTOP'S NAME OR ADDRESS, port: 9870}
start: {mode: manual}
state_dir: /var/lib/tellonav
control_socket: /run/tellonav/control.sock
