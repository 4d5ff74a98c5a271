wb_component(wb_rp wb_attach PkgConfig::CURL PkgConfig::XML PkgConfig::LMDB)
