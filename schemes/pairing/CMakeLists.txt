# The whole folder is a part of libwaybill, which then needs GMP.
pkg_check_modules(GMP REQUIRED IMPORTED_TARGET GLOBAL gmp)
file(GLOB sources CONFIGURE_DEPENDS *.c)
target_sources(wb_router PRIVATE ${sources})
target_link_libraries(wb_router PUBLIC PkgConfig::GMP)
target_link_libraries(wb_shared PRIVATE gmp)
target_link_libraries(wb_static PRIVATE gmp)
set_target_properties(wb_static PROPERTIES WB_SCHEME_LIBS -lgmp)
add_library(wb_pairing ALIAS wb_router)
