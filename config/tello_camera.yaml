# A typical Tello's own camera: about the mean of three published calibrations, which differ by some 2 % in focal length
# and 40 px in their centres. That is enough for a first hover. Calibrate your own before longer routes.
image_width: 960
image_height: 720
camera_name: tello_typical
camera_matrix: {rows: 3, cols: 3, data: [915.0, 0, 472.0, 0, 912.0, 345.0, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients: {rows: 1, cols: 5, data: [-0.05, 0.04, 0, 0, 0]}
