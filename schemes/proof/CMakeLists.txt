# lib/ checks proofs and is a part of libwaybill. The rest makes them, and is the program's alone.
wb_component(wb_proof wb_bench)
get_target_property(sources wb_proof SOURCES)
file(GLOB checking CONFIGURE_DEPENDS lib/*.c)
list(REMOVE_ITEM sources ${checking})
set_target_properties(wb_proof PROPERTIES SOURCES "${sources}")
target_sources(wb_router PRIVATE ${checking})
