# The room of `python3 -m tellonav run --simulate`: 7 x 6 m, with markers on every wall, so that a script may face any way.
# The drone starts at the origin, facing +x. The places m1 to m4 stand in for mission pads.
version: 1
dictionary: DICT_4X4_50
fence: {min: [-2.5, -2.5, 0], max: [3.5, 2.5, 2.7]}
places:
  m1: {position: [0, 0, 1]}
  m2: {position: [1, 0, 1]}
  m3: {position: [1, 1, 1]}
  m4: {position: [0, 1, 1]}
markers:
  # The front wall.
  - {id: 10, size: 0.25, position: [4, -2.7, 0.6], rpy_deg: [90, 0, -90]}
  - {id: 11, size: 0.25, position: [4, -2.1, 1.5], rpy_deg: [90, 0, -90]}
  - {id: 12, size: 0.25, position: [4, -1.5, 0.9], rpy_deg: [90, 0, -90]}
  - {id: 13, size: 0.25, position: [4, -0.9, 1.9], rpy_deg: [90, 0, -90]}
  - {id: 14, size: 0.25, position: [4, -0.3, 0.6], rpy_deg: [90, 0, -90]}
  - {id: 15, size: 0.25, position: [4, 0.3, 1.5], rpy_deg: [90, 0, -90]}
  - {id: 16, size: 0.25, position: [4, 0.9, 0.9], rpy_deg: [90, 0, -90]}
  - {id: 17, size: 0.25, position: [4, 1.5, 1.9], rpy_deg: [90, 0, -90]}
  - {id: 18, size: 0.25, position: [4, 2.1, 0.6], rpy_deg: [90, 0, -90]}
  - {id: 19, size: 0.25, position: [4, 2.7, 1.5], rpy_deg: [90, 0, -90]}
  # The left wall.
  - {id: 20, size: 0.25, position: [3.65, 3, 0.6], rpy_deg: [90, 0, 0]}
  - {id: 21, size: 0.25, position: [2.95, 3, 1.5], rpy_deg: [90, 0, 0]}
  - {id: 22, size: 0.25, position: [2.25, 3, 0.9], rpy_deg: [90, 0, 0]}
  - {id: 23, size: 0.25, position: [1.55, 3, 1.9], rpy_deg: [90, 0, 0]}
  - {id: 24, size: 0.25, position: [0.85, 3, 0.6], rpy_deg: [90, 0, 0]}
  - {id: 25, size: 0.25, position: [0.15, 3, 1.5], rpy_deg: [90, 0, 0]}
  - {id: 26, size: 0.25, position: [-0.55, 3, 0.9], rpy_deg: [90, 0, 0]}
  - {id: 27, size: 0.25, position: [-1.25, 3, 1.9], rpy_deg: [90, 0, 0]}
  - {id: 28, size: 0.25, position: [-1.95, 3, 0.6], rpy_deg: [90, 0, 0]}
  - {id: 29, size: 0.25, position: [-2.65, 3, 1.5], rpy_deg: [90, 0, 0]}
  # The back wall.
  - {id: 30, size: 0.25, position: [-3, 2.7, 0.6], rpy_deg: [90, 0, 90]}
  - {id: 31, size: 0.25, position: [-3, 2.1, 1.5], rpy_deg: [90, 0, 90]}
  - {id: 32, size: 0.25, position: [-3, 1.5, 0.9], rpy_deg: [90, 0, 90]}
  - {id: 33, size: 0.25, position: [-3, 0.9, 1.9], rpy_deg: [90, 0, 90]}
  - {id: 34, size: 0.25, position: [-3, 0.3, 0.6], rpy_deg: [90, 0, 90]}
  - {id: 35, size: 0.25, position: [-3, -0.3, 1.5], rpy_deg: [90, 0, 90]}
  - {id: 36, size: 0.25, position: [-3, -0.9, 0.9], rpy_deg: [90, 0, 90]}
  - {id: 37, size: 0.25, position: [-3, -1.5, 1.9], rpy_deg: [90, 0, 90]}
  - {id: 38, size: 0.25, position: [-3, -2.1, 0.6], rpy_deg: [90, 0, 90]}
  - {id: 39, size: 0.25, position: [-3, -2.7, 1.5], rpy_deg: [90, 0, 90]}
  # The right wall.
  - {id: 40, size: 0.25, position: [-2.65, -3, 0.6], rpy_deg: [90, 0, 180]}
  - {id: 41, size: 0.25, position: [-1.95, -3, 1.5], rpy_deg: [90, 0, 180]}
  - {id: 42, size: 0.25, position: [-1.25, -3, 0.9], rpy_deg: [90, 0, 180]}
  - {id: 43, size: 0.25, position: [-0.55, -3, 1.9], rpy_deg: [90, 0, 180]}
  - {id: 44, size: 0.25, position: [0.15, -3, 0.6], rpy_deg: [90, 0, 180]}
  - {id: 45, size: 0.25, position: [0.85, -3, 1.5], rpy_deg: [90, 0, 180]}
  - {id: 46, size: 0.25, position: [1.55, -3, 0.9], rpy_deg: [90, 0, 180]}
  - {id: 47, size: 0.25, position: [2.25, -3, 1.9], rpy_deg: [90, 0, 180]}
  - {id: 48, size: 0.25, position: [2.95, -3, 0.6], rpy_deg: [90, 0, 180]}
  - {id: 49, size: 0.25, position: [3.65, -3, 1.5], rpy_deg: [90, 0, 180]}
