tellonav_library(tellonav_sfm PUBLIC tellonav_config tellonav_bundle_adjustment tellonav_free_space
                 PRIVATE Threads::Threads)
