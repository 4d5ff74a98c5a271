# Each unit/test_*.c is a cmocka program, each tools/*.c a program that the end-to-end tests drive,
# and each fuzz/fuzz_*.c a libFuzzer target. A scheme keeps its own under schemes/NAME/.
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
get_property(components GLOBAL PROPERTY WB_COMPONENTS)

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(wb_test_support STATIC ${support})
target_link_libraries(wb_test_support PUBLIC ${components} PkgConfig::CMOCKA)

# Builds a program from each file that matches, and lists their names in `programs`.
function(wb_test_programs pattern)
    set(patterns ${pattern})
    file(GLOB schemes CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} schemes/*)
    foreach(scheme ${schemes})
        if(WB_SCHEMES AND EXISTS ${PROJECT_SOURCE_DIR}/${scheme})
            list(APPEND patterns ${scheme}/${pattern})
        endif()
    endforeach()
    file(GLOB files CONFIGURE_DEPENDS ${patterns})
    set(names "")
    foreach(file ${files})
        get_filename_component(name ${file} NAME_WE)
        add_executable(${name} ${file})
        target_link_libraries(${name} PRIVATE wb_test_support)
        list(APPEND names ${name})
    endforeach()
    set(programs ${names} PARENT_SCOPE)
endfunction()

wb_test_programs(tools/*.c)
add_custom_target(tools DEPENDS ${programs})

if(WB_FUZZ)
    wb_test_programs(fuzz/fuzz_*.c)
    foreach(name ${programs})
        target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    endforeach()
    add_custom_target(fuzzers DEPENDS ${programs})
    return()
endif()

wb_test_programs(unit/test_*.c)
foreach(name ${programs})
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES TIMEOUT 1800
                         ENVIRONMENT WB_SHARED_DATA=${PROJECT_SOURCE_DIR}/../shared/data)
endforeach()
