pkg_check_modules(GMP REQUIRED IMPORTED_TARGET GLOBAL gmp)
wb_component(wb_pairing wb_base PkgConfig::GMP)
