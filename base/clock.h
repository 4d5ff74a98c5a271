/* Time. Instants are seconds since 1970 in UTC; durations come from the monotonic clock. */
#pragma once

#include "base/cursor.h"
#include "base/error.h"

#define WB_NEVER INT64_MAX
/* 9999-12-31T23:59:59Z. Refuse a later time of day from outside: it could overflow a sum. */
#define WB_LAST_INSTANT INT64_C(253402300799)
#define WB_NS_PER_MS UINT64_C(1000000)
#define WB_NS_PER_SECOND UINT64_C(1000000000)

enum {
    WB_TIME_TEXT_SIZE = 21
};

/* The process's time of day: the system's, unless wb_clock_start_at() has moved it. */
int64_t wb_now(void);
/* Makes it `instant` now. The clock runs on from there. */
void wb_clock_start_at(int64_t instant);
uint64_t wb_monotonic_ns(void);
/* Changes every few milliseconds, and costs much less to read than the time. */
uint64_t wb_tick(void);
void wb_sleep_ms(unsigned milliseconds);

/* False if there is no such date or time. */
bool wb_time_from_parts(int year, int month, int day, int hour, int minute, int second,
                        int64_t *out);
/* Reads RFC 3339. A space may stand for the "T"; a missing zone is UTC; a missing time, 00:00. */
bool wb_time_parse(struct wb_cursor text, int64_t *out, struct wb_error *err);
/* Writes "2023-08-04T12:00:00Z". Instants outside the years 0 to 9999 are clamped. */
const char *wb_time_text(int64_t instant, char text[WB_TIME_TEXT_SIZE]);
