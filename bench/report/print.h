/* A benchmark's results on standard output. */
#pragma once

#include "bench/report/sheet.h"

/* Prints the sheets as text, or as one JSON object, and frees them. */
void wb_sheets_print(struct wb_sheet *sheets, size_t count, bool as_json);
