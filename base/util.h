/* Small macros that every folder uses. */
#pragma once

#define WB_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define WB_MIN(a, b) ((a) < (b) ? (a) : (b))
#define WB_MAX(a, b) ((a) > (b) ? (a) : (b))
/* Negative, zero or positive, as qsort() wants. */
#define WB_COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
/* For a function that runs for each prefix. With its callees inlined, its cursors stay in
 * registers; copying one through memory stalls the processor. */
#define WB_FLATTEN __attribute__((flatten))
#define WB_PRINTF(format_at, arguments_at) __attribute__((format(printf, format_at, arguments_at)))
