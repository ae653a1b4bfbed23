if(TELLONAV_LAPTOP)
  tellonav_library(tellonav_sfm PUBLIC tellonav_config tellonav_bundle_adjustment tellonav_free_space
                   PRIVATE Threads::Threads)
else()
  tellonav_library(tellonav_sfm SOURCES feature_extractor.cpp PUBLIC tellonav_bundle_adjustment)
endif()
