install(FILES tellonavd.service tellonav-wifi.service tellonav-round.service tellonav-round.timer
        DESTINATION lib/systemd/system)
install(FILES tellonav.sysusers DESTINATION lib/sysusers.d RENAME tellonav.conf)
install(PROGRAMS tellonav-wifi TYPE SBIN)
