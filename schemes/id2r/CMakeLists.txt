wb_scheme(wb_id2r wb_path wb_pairing)
