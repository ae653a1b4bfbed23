install(FILES tellonavd.service DESTINATION lib/systemd/system)
install(FILES tellonav.sysusers DESTINATION lib/sysusers.d RENAME tellonav.conf)
