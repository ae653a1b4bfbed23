version: 1
dictionary: DICT_APRILTAG_36h11
markers:
  - {id: 7, size: 0.2, position: [2.6, 0.4, 1.2], rpy_deg: [90, 0, -90]}
  - {id: 8, size: 0.15, position: [0, 0, 0]}
