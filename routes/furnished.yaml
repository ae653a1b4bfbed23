# For config/furnished.yaml. A pillar stands between these places, so fly them with `tellonav sim --plan`.
version: 1
speed: 0.4
fence: {min: [-2, -1.7, 0], max: [2.5, 1.7, 2.2]}
waypoints:
  - {position: [-1.2, 0, 1.1], yaw_deg: 0, hold_s: 2}
  - {position: [1.4, 0.1, 1.3], yaw_deg: 90, hold_s: 2}
