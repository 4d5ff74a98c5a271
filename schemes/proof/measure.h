/* The two parts of `waybill bench proof`. Every time is the thread's CPU time. */
#pragma once

#include "base/command.h"
#include "bench/report/sheet.h"

extern const struct wb_sheet_column wb_tree_columns[], wb_real_size_columns[],
    wb_real_time_columns[];

/* Adds a row for each kind of tree, over `count` seeded intervals. Fails on a wrong answer. */
bool wb_measure_trees(size_t count, struct wb_sheet *sheet, struct wb_error *err);

/* Adds rows for a tree over the VRPs of a file, or if it is NULL over `count` seeded ones. The
 * routes are those of the MRT files, or else a sample around the VRPs. Fails if the verdict from
 * any route's proof is not the table's. */
bool wb_measure_real_size(const char *vrps, size_t count, struct wb_text_list mrt_files,
                          struct wb_sheet *sizes, struct wb_sheet *times, struct wb_error *err);
