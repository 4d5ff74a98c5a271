wb_component(wb_base OpenSSL::SSL OpenSSL::Crypto ZLIB::ZLIB BZip2::BZip2 PkgConfig::INIH
             PkgConfig::YAJL PkgConfig::EVENT Threads::Threads m)
