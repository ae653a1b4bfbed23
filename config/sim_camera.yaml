# The simulator's camera, as a ROS camera_info file: 65 degrees wide, with some barrel distortion.
image_width: 640
image_height: 480
camera_name: simulated
camera_matrix: {rows: 3, cols: 3, data: [505.0, 0, 322.0, 0, 505.0, 237.5, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients: {rows: 1, cols: 5, data: [-0.11, 0.05, 0.0006, -0.0004, 0]}
