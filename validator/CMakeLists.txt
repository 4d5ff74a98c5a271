wb_component(wb_validator wb_base)
