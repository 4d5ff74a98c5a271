wb_table(specimen wb_path_specimen)
wb_scheme(wb_path wb_bench)
