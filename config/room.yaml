# A room of twelve markers, 0.2 m wide: six on the front wall and three on each side wall.
# The origin is on the floor; x points at the front wall, y to the left, z up.
version: 1
dictionary: DICT_4X4_50
markers:
  # The front wall, from right to left.
  - {id: 0, size: 0.2, position: [2.8, -1.25, 0.75], rpy_deg: [90, 0, -90]}
  - {id: 1, size: 0.2, position: [2.8, -0.8, 1.45], rpy_deg: [90, 0, -90]}
  - {id: 2, size: 0.2, position: [2.8, -0.25, 0.75], rpy_deg: [90, 0, -90]}
  - {id: 3, size: 0.2, position: [2.8, 0.25, 1.45], rpy_deg: [90, 0, -90]}
  - {id: 4, size: 0.2, position: [2.8, 0.8, 0.75], rpy_deg: [90, 0, -90]}
  - {id: 5, size: 0.2, position: [2.8, 1.25, 1.45], rpy_deg: [90, 0, -90]}
  # The left wall.
  - {id: 6, size: 0.2, position: [2.2, 2.0, 0.75], rpy_deg: [90, 0, 0]}
  - {id: 7, size: 0.2, position: [1.5, 2.0, 1.45], rpy_deg: [90, 0, 0]}
  - {id: 12, size: 0.2, position: [0.8, 2.0, 0.85], rpy_deg: [90, 0, 0]}
  # The right wall.
  - {id: 13, size: 0.2, position: [2.2, -2.0, 1.3], rpy_deg: [90, 0, 180]}
  - {id: 10, size: 0.2, position: [1.5, -2.0, 0.75], rpy_deg: [90, 0, 180]}
  - {id: 11, size: 0.2, position: [0.8, -2.0, 1.35], rpy_deg: [90, 0, 180]}
