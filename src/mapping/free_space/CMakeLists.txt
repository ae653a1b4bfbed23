tellonav_library(tellonav_free_space PUBLIC tellonav_world PRIVATE fmt::fmt)
