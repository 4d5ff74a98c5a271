wb_component(wb_router wb_attach ${RTR_LIBRARY})
