# lib/ checks proofs and is a part of libwaybill. The rest makes them, and is the program's alone.
wb_scheme(wb_proof wb_bench)
