# wb_component(NAME LIBRARY...): a static library of every C file under the current folder.
function(wb_component name)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
    add_library(${name} STATIC ${sources})
    target_link_libraries(${name} PUBLIC ${ARGN})
    set_property(GLOBAL APPEND PROPERTY WB_COMPONENTS ${name})
endfunction()

# wb_table(KIND TYPE): writes FOLDER/KIND_table.h for the current folder. It lists `wb_KIND_NAME`, a
# `const struct TYPE`, for each file KIND_NAME.c of cli/, bench/ and schemes/. So a variant comes and
# goes with its file.
function(wb_table kind type)
    set(patterns ${PROJECT_SOURCE_DIR}/cli/${kind}_*.c ${PROJECT_SOURCE_DIR}/bench/${kind}_*.c)
    if(WB_SCHEMES)
        list(APPEND patterns ${PROJECT_SOURCE_DIR}/schemes/${kind}_*.c)
    endif()
    file(GLOB_RECURSE files CONFIGURE_DEPENDS ${patterns})
    set(declarations "#include <stddef.h>\n")
    set(rows "")
    foreach(file ${files})
        get_filename_component(stem ${file} NAME_WE)
        string(APPEND declarations "extern const struct ${type} wb_${stem};\n")
        string(APPEND rows "&wb_${stem}, ")
    endforeach()
    file(CONFIGURE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/${kind}_table.h CONTENT
         "${declarations}static const struct ${type} *const ${kind}_table[] = {${rows}NULL};\n")
endfunction()
