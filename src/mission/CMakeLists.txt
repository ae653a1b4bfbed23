tellonav_library(tellonav_mission PUBLIC tellonav_flight tellonav_localize PRIVATE fmt::fmt)
