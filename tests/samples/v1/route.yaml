version: 1
speed: 0.4
tolerance: 0.08
repeat: 2
return_to_start: true
blind_takeoff: true
fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}
waypoints:
  - {position: [0.7, -0.5, 1.1], yaw_deg: 10, hold_s: 2}
  - {position: [0.7, 0.5, 1.1], look_at: [2.6, 0.4, 1.2], speed: 0.2}
