# Markers for the Tello's own camera, which sees a narrow view and looks down: lower than in room.yaml, and closer
# together. They are the twelve that `tellonav markers` prints on A4 or Letter.
version: 1
dictionary: DICT_4X4_50
markers:
  - {id: 0, size: 0.16, position: [2.8, -1.5, 1.1], rpy_deg: [90, 0, -90]}
  - {id: 1, size: 0.16, position: [2.8, -1.25, 0.35], rpy_deg: [90, 0, -90]}
  - {id: 2, size: 0.16, position: [2.8, -0.9, 1.15], rpy_deg: [90, 0, -90]}
  - {id: 3, size: 0.16, position: [2.8, -0.6, 0.5], rpy_deg: [90, 0, -90]}
  - {id: 4, size: 0.16, position: [2.8, -0.3, 1.1], rpy_deg: [90, 0, -90]}
  - {id: 5, size: 0.16, position: [2.8, 0, 0.35], rpy_deg: [90, 0, -90]}
  - {id: 6, size: 0.16, position: [2.8, 0.3, 1.1], rpy_deg: [90, 0, -90]}
  - {id: 7, size: 0.16, position: [2.8, 0.6, 0.5], rpy_deg: [90, 0, -90]}
  - {id: 12, size: 0.16, position: [2.8, 0.9, 1.15], rpy_deg: [90, 0, -90]}
  - {id: 13, size: 0.16, position: [2.8, 1.25, 0.35], rpy_deg: [90, 0, -90]}
  - {id: 10, size: 0.16, position: [2.3, -2.0, 0.45], rpy_deg: [90, 0, 180]}
  - {id: 11, size: 0.16, position: [2.3, 2.0, 0.45], rpy_deg: [90, 0, 0]}
