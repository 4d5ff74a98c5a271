wb_table(cmd wb_command)
wb_table(bench wb_command)
wb_table(demo wb_command)
wb_table(scheme wb_scheme)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
get_property(components GLOBAL PROPERTY WB_COMPONENTS)
add_executable(waybill ${sources})
target_link_libraries(waybill PRIVATE ${components})
# Every object is linked, so a name defined in two components is an error, not a silent choice.
foreach(component ${components})
    target_sources(waybill PRIVATE $<TARGET_OBJECTS:${component}>)
endforeach()
set_target_properties(waybill PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
