"""Follow a marker that is not in the map: stay 1.2 m in front of it for 15 s."""

import tellonav

MARKER, SIZE_M = 20, 0.15

with tellonav.simulate(moving_marker=MARKER) as drone:
    drone.takeoff()
    end = drone.status["timestamp"] + 15
    for frame in drone.frames(marker_size=SIZE_M):
        seen = frame.markers.get(MARKER)
        if seen and seen.in_map and drone.position:
            x, y, z = (there - here for there, here in zip(seen.in_map.position, drone.position))
            vx, vy, vz = (max(-0.5, min(0.5, 1.2 * error)) for error in (x - 1.2, y, z))
            drone.set_velocity(vx, vy, vz)
            print(f"the marker is {x:.2f} m ahead and {y:.2f} m to the left")
        if frame.timestamp > end:
            break
