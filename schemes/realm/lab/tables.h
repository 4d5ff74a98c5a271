/* The sizes of routing tables by section 5 of the paper, from a real table. */
#pragma once

#include "base/error.h"
#include "bench/report/sheet.h"

/* Fills two sheets: the sizes, and the savings beside the paper's. */
bool wb_realm_measure_tables(const char *mrt_path, struct wb_sheet sheets[2], struct wb_error *err);
