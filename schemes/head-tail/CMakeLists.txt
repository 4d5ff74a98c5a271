wb_scheme(wb_head_tail wb_path)
