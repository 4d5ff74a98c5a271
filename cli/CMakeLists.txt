wb_table(cmd wb_command)
wb_table(bench wb_command)
wb_table(demo wb_command)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
get_property(components GLOBAL PROPERTY WB_COMPONENTS)
add_executable(waybill ${sources})
# Whole, so that a name defined in two components is an error, not a silent choice.
target_link_libraries(waybill PRIVATE "$<LINK_LIBRARY:WHOLE_ARCHIVE,${components}>")
list(JOIN components , names)
set_property(TARGET waybill PROPERTY LINK_LIBRARY_OVERRIDE WHOLE_ARCHIVE,${names})
set_target_properties(waybill PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
