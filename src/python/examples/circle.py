"""Fly a route from a list: once round a circle, facing the front wall."""

import tellonav

with tellonav.simulate() as drone:
    drone.fly([{"circle": {"centre": [0, 0, 1.1], "radius": 0.6}, "look_at": [2.8, 0, 1.1]}], speed=0.5)
    print("at", drone.position, drone.status["message"])
