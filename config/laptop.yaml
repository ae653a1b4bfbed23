# No Pi: this laptop flies a Tello by the Tello's own camera. docs/first-flight.md has the steps.
# As it stands it flies `tellonav sim --serve --config` with this same file.
version: 1
camera:
  source: tello
  latency_s: 0.3
  calibration: tello_camera.yaml
  mount: {position: [0.035, 0, 0], rpy_deg: [0, 10, 0]}   # it looks a little down
  stabilised: true   # the picture hardly follows the drone's tilt; teach measures this
map: laptop_room.yaml
route: ../routes/square.yaml
tello: {host: 127.0.0.1}   # a real Tello, on its own Wi-Fi, is 192.168.10.1
telemetry: {host: 127.0.0.1}
start: {mode: manual}
state_dir: /tmp/tellonav-laptop/state   # flight logs; choose a lasting folder to keep them
control_socket: /tmp/tellonav-laptop/control.sock
