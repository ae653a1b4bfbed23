# A circle, a figure of eight, and a rounded corner on the way back.
version: 1
speed: 0.5
corner_radius: 0.3
fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}
waypoints:
  - {position: [0, -0.8, 1.1], yaw_deg: 0, hold_s: 1}
  - {circle: {centre: [0, 0, 1.1], radius: 0.8}}
  - {spline: [[0.5, -0.45, 1.1], [0, 0, 1.2], [-0.5, 0.45, 1.3], [0, 0.8, 1.3], [0.5, 0.45, 1.3], [0, 0, 1.2], [-0.5, -0.45, 1.1], [0, -0.8, 1.1]]}
  - {position: [1, -0.8, 1.1]}
  - {position: [1, 0.3, 1.1]}
