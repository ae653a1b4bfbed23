tellonav_library(tellonav_teach PUBLIC tellonav_config tellonav_free_space tellonav_sfm PRIVATE tellonav_telemetry)
tellonav_optimise_lightly(tellonav_teach)
target_compile_definitions(tellonav_teach PRIVATE TELLONAV_IS_LAPTOP=$<IF:$<BOOL:${TELLONAV_LAPTOP}>,true,false>)
