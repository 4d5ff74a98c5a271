# The built-in pages are ordinary source files. Each PATH becomes PATH.inc in the build folder: its
# bytes as a C initialiser, for `static const uint8_t page[] = {` #include "PATH.inc" `};`.
function(wb_embed_pages)
    set(patterns "")
    foreach(folder base rp router-ext)
        foreach(kind html js css)
            list(APPEND patterns ${PROJECT_SOURCE_DIR}/${folder}/*.${kind})
        endforeach()
    endforeach()
    file(GLOB_RECURSE pages CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${patterns})
    foreach(page ${pages})
        file(READ ${PROJECT_SOURCE_DIR}/${page} bytes HEX)
        string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
        file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/${page}.inc CONTENT "${bytes}\n")
        set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
    endforeach()
endfunction()

wb_embed_pages()
