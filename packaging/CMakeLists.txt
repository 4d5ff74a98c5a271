include(man/Manuals.cmake)

file(READ systemd/hardening.conf hardening)
configure_file(systemd/waybill.service.in waybill.service @ONLY)
configure_file(systemd/waybill-relay.service.in waybill-relay.service @ONLY)

set(program COMPONENT program)
install(TARGETS waybill ${program})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/waybill.service
              ${CMAKE_CURRENT_BINARY_DIR}/waybill-relay.service
        DESTINATION lib/systemd/system ${program})
install(FILES waybill.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME waybill ${program})
install(FILES waybill.conf prometheus-alerts.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/waybill
        ${program})
install(FILES ../README.md TYPE DOC ${program})
install(FILES packages.txt waybill.conf prometheus-alerts.yml
        DESTINATION ${CMAKE_INSTALL_DOCDIR}/packaging ${program})
install(DIRECTORY ../docs ../examples TYPE DOC ${program})
install(FILES ../LICENSE TYPE DOC RENAME copyright ${program})
install(FILES ../LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/libwaybill RENAME copyright
        COMPONENT library)

include(debian/Packages.cmake)
