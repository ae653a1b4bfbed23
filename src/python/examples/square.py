"""Fly a square. For a real drone, replace simulate() with connect()."""

import tellonav

with tellonav.simulate() as drone:
    drone.takeoff()
    for x, y in [(0.4, -0.4), (0.4, 0.4), (-0.4, 0.4), (-0.4, -0.4)]:
        drone.goto(x, y, 1.1, yaw_deg=0)
        print("at", drone.position, "with markers", drone.markers)
    drone.land()
