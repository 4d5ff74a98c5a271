wb_component(wb_attach wb_validator)
