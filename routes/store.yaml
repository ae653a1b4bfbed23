# A round of the store room in config/store.yaml: a photo at each end of the shelf, and a scan along it.
version: 1
speed: 0.25
fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}
return_to_start: true
waypoints:
  - {position: [0, 0, 1.1], yaw_deg: 0, speed: 0.4}
  - {position: [1.2, -0.8, 1.1], photo: shelf-right, speed: 0.4}
  - {position: [1.2, 0.8, 1.1], scan: true, photo: shelf-left}
