# A tour that turns to each side wall, climbs and sinks.
version: 1
speed: 0.4
tolerance: 0.1
fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}
waypoints:
  - {position: [-0.5, 0, 1.1], yaw_deg: 0, hold_s: 1}
  - {position: [0.7, -0.7, 1.3], yaw_deg: 35}
  - {position: [0.7, -0.7, 1.1], yaw_deg: 75, hold_s: 2}
  - {position: [0.7, 0.7, 0.9], yaw_deg: -35}
  - {position: [0.7, 0.7, 1.1], yaw_deg: -75, hold_s: 2}
  - {position: [-0.5, 0, 1.1], yaw_deg: 0, hold_s: 1}
