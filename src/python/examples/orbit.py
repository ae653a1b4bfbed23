"""Pick a place on the floor in the picture, and fly round it while facing it."""

import tellonav
from tellonav.simulation import example

with tellonav.simulate(map=example("config/classroom.yaml"), route=example("routes/origin.yaml")) as drone:
    drone.takeoff()
    frame = drone.frame()
    spot = drone.locate((frame.width / 2, frame.height - 1), frame)  # The middle of the bottom row.
    if spot is None:
        raise SystemExit("The camera has no pose.")
    print("round", spot)
    drone.circle((spot[0], spot[1], 1.1), 0.9, look_at=spot)
    print("at", drone.true_position, "facing", drone.true_heading)
