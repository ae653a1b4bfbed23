# A round of the room in bare-room.yaml.
version: 1
speed: 0.25
fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}
waypoints:
  - {position: [0, 0, 1.1], yaw_deg: 0}
  - {position: [1.3, -0.4, 1.1], hold_s: 2, photo: right}
  - {position: [1.3, 0.6, 1.1], scan: true, photo: left}
