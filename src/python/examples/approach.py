"""Steer by velocity: creep towards the front wall until it is 2 m away."""

import tellonav

WALL_X = 2.8

with tellonav.simulate() as drone:  # Leaving this block lands the drone.
    drone.takeoff()
    for telemetry in drone.telemetry():
        too_far = WALL_X - telemetry["position"]["x"] - 2.0
        if too_far < 0.05:
            break
        drone.set_velocity(min(0.4, 0.8 * too_far), 0, 0)
    print("at", drone.position, "with", drone.battery, "% of the battery")
