wb_component(wb_bench wb_rp wb_router)
