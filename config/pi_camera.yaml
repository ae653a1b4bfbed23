# A Camera Module 2 (IMX219) by its data sheet: a 3.04 mm lens over 1.12 um pixels, with no distortion.
# Good enough to see the first poses. `tellonav teach` replaces it with your own camera's, whichever that is.
image_width: 640
image_height: 480
sensor_mode: [1640, 1232]
camera_name: imx219_nominal
camera_matrix: {rows: 3, cols: 3, data: [529.6, 0, 319.5, 0, 529.6, 239.5, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients: {rows: 1, cols: 5, data: [0, 0, 0, 0, 0]}
