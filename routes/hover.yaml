# The first flight: rise to 1.1 m over the origin, stay for 20 s, land.
version: 1
speed: 0.3
tolerance: 0.1
fence: {min: [-1.2, -1.2, 0], max: [1.2, 1.2, 2.0]}
waypoints:
  - {position: [0, 0, 1.1], yaw_deg: 0, hold_s: 20}
