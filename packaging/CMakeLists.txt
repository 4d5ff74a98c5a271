install(TARGETS waybill COMPONENT program)
