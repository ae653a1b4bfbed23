version: 1
dictionary: DICT_4X4_50
markers:
  - {id: 3, size: 0.2, position: [2.5, 0.4, 1.2], rpy_deg: [90, 0, -90], sigma: 0.002}
features: feature_map.features
