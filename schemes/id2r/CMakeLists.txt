wb_component(wb_id2r wb_path wb_pairing)
