# The pages of the commands come from their --help, so the two cannot differ.
find_program(SCDOC scdoc)
if(NOT SCDOC OR CMAKE_CROSSCOMPILING OR WB_FUZZ)
    message(STATUS "Leaving out the man pages")
    return()
endif()

set(pages ${CMAKE_CURRENT_BINARY_DIR}/pages)
file(GLOB sources ${CMAKE_CURRENT_LIST_DIR}/*)
add_custom_command(
    OUTPUT ${pages}/man1/waybill.1.gz
    COMMAND ${CMAKE_CURRENT_LIST_DIR}/make-pages.sh $<TARGET_FILE:waybill> ${pages}
    DEPENDS waybill ${sources}
    VERBATIM)
add_custom_target(manuals ALL DEPENDS ${pages}/man1/waybill.1.gz)
install(DIRECTORY ${pages}/man1 ${pages}/man5 TYPE MAN COMPONENT program)
install(DIRECTORY ${pages}/man3 TYPE MAN COMPONENT library)
