# A hover above the origin, within whatever fence the map has. `python3 -m tellonav run --simulate` starts the drone there.
version: 1
waypoints:
  - {position: [0, 0, 1.1], yaw_deg: 0, hold_s: 5}
