wb_component(wb_router wb_attach ${RTR_LIBRARY})
wb_table(origin wb_origin_scheme)
wb_table(path wb_path_scheme)

# libwaybill, shared and static, is one object file: the functions of waybill.h and what they
# reach, with every other symbol made local so that none can clash with a host's.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS waybill.h)
file(STRINGS waybill.h declarations REGEX "^WB_API ")
string(REGEX MATCHALL "wb_[a-z_]+\\(" roots "${declarations}")
list(TRANSFORM roots REPLACE "(.*)\\(" "-Wl,-u,\\1")
set(object ${CMAKE_CURRENT_BINARY_DIR}/libwaybill.o)
add_custom_command(
    OUTPUT ${object}
    COMMAND ${CMAKE_C_COMPILER} -r -nostdlib -Wl,--gc-sections ${roots} -o ${object}
            $<TARGET_FILE:wb_router> $<TARGET_FILE:wb_attach> $<TARGET_FILE:wb_validator>
            $<TARGET_FILE:wb_base>
    COMMAND ${CMAKE_OBJCOPY} --localize-hidden ${object}
    DEPENDS wb_router wb_attach wb_validator wb_base
    VERBATIM)
add_custom_target(wb_library_object DEPENDS ${object})

add_library(wb_shared SHARED ${object})
add_library(wb_static STATIC ${object})
foreach(kind shared static)
    add_dependencies(wb_${kind} wb_library_object)
    set_target_properties(wb_${kind} PROPERTIES OUTPUT_NAME waybill LINKER_LANGUAGE C)
    target_include_directories(wb_${kind} INTERFACE
                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    target_link_libraries(wb_${kind} PRIVATE rtr OpenSSL::SSL OpenSSL::Crypto Threads::Threads m)
endforeach()
set_target_properties(wb_static PROPERTIES EXPORT_NAME static)
set_target_properties(wb_shared PROPERTIES EXPORT_NAME waybill SOVERSION 0
                      VERSION ${PROJECT_VERSION})
# A name lookup that was given up on may still be running, so the code must stay loaded.
target_link_options(wb_shared PRIVATE LINKER:-z,nodelete
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/package/libwaybill.map)

add_executable(watch_route EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/examples/watch_route.c)
target_include_directories(watch_route PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(watch_route PRIVATE wb_shared)

include(CMakePackageConfigHelpers)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/Waybill)
write_basic_package_version_file(WaybillConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
# The paths are relative to the file, so that any --prefix at install time works.
file(RELATIVE_PATH include_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(package/waybill.pc.in waybill.pc.in @ONLY)
file(GENERATE OUTPUT waybill.pc INPUT ${CMAKE_CURRENT_BINARY_DIR}/waybill.pc.in)

install(TARGETS wb_shared wb_static EXPORT WaybillTargets COMPONENT library)
install(FILES waybill.h TYPE INCLUDE COMPONENT library)
install(EXPORT WaybillTargets NAMESPACE Waybill:: DESTINATION ${package} COMPONENT library)
install(FILES package/WaybillConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/WaybillConfigVersion.cmake
        DESTINATION ${package} COMPONENT library)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/waybill.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig
        COMPONENT library)
