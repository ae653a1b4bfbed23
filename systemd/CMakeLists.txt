install(FILES tellonavd.service DESTINATION lib/systemd/system)
install(FILES tellonav.sysusers DESTINATION lib/sysusers.d RENAME tellonav.conf)
install(FILES tello.nmconnection DESTINATION "${CMAKE_INSTALL_DATADIR}/tellonav")
