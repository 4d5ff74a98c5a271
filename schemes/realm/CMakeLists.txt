wb_component(wb_realm wb_pairing wb_bench PkgConfig::LMDB)
