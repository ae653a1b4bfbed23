# The paper's rectangle, 2 x 1.5 m, flown facing the front wall.
version: 1
speed: 0.4
tolerance: 0.1
fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}
waypoints:
  - {position: [-1, -0.75, 1.1], yaw_deg: 0, hold_s: 2}
  - {position: [1, -0.75, 1.1]}
  - {position: [1, 0.75, 1.1]}
  - {position: [-1, 0.75, 1.1]}
  - {position: [-1, -0.75, 1.1], hold_s: 2}
