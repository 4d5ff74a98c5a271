#include "base/clock.h"

#include "base/text.h"

#include <errno.h>
#include <stdatomic.h>
#include <time.h>

#define FIRST_INSTANT INT64_C(-62167219200) /* 0000-01-01T00:00:00Z */

static _Atomic int64_t offset_ms;

static int64_t system_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

int64_t wb_now(void) {
    return (system_ms() + offset_ms) / 1000;
}

void wb_clock_start_at(int64_t instant) {
    offset_ms = instant * 1000 - system_ms();
}

static uint64_t nanoseconds_on(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * WB_NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

uint64_t wb_monotonic_ns(void) {
    return nanoseconds_on(CLOCK_MONOTONIC);
}

uint64_t wb_tick(void) {
    return nanoseconds_on(CLOCK_MONOTONIC_COARSE);
}

void wb_sleep_ms(unsigned milliseconds) {
    struct timespec left = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

/* timegm() takes a process-wide lock, and validation reads millions of times on every core. */
bool wb_time_from_parts(int year, int month, int day, int hour, int minute, int second,
                        int64_t *out) {
    static const int days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};

    if (year < 0 || year > 9999 || month < 1 || month > 12 || hour < 0 || hour > 23 || minute < 0 ||
        minute > 59 || second < 0 || second > 59)
        return false;
    bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (day < 1 || day > days_before[month] - days_before[month - 1] + (is_leap && month == 2))
        return false;

    int earlier_leap_years = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    int64_t days =
        365 * year + earlier_leap_years + days_before[month - 1] + (is_leap && month > 2) + day - 1;
    *out = FIRST_INSTANT + ((days * 24 + hour) * 60 + minute) * 60 + second;
    return true;
}

static bool take_digits(struct wb_cursor *in, size_t count, int *out) {
    struct wb_cursor rest = *in, digits;
    uint64_t value;

    if (!wb_take(&rest, count, &digits) || !wb_decimal_parse(digits, 9999, &value))
        return false;
    *out = (int)value;
    *in = rest;
    return true;
}

static bool take_time_of_day(struct wb_cursor *in, int *hour, int *minute, int *second) {
    int fraction;

    if (!(wb_take_word(in, "T") || wb_take_word(in, " ")) || !take_digits(in, 2, hour) ||
        !wb_take_word(in, ":") || !take_digits(in, 2, minute))
        return false;
    if (wb_take_word(in, ":") && !take_digits(in, 2, second))
        return false;
    if (wb_take_word(in, "."))
        while (take_digits(in, 1, &fraction))
            continue;
    if (*second == 60) /* A leap second. */
        *second = 59;
    return true;
}

static bool parse_zone(struct wb_cursor zone, int *seconds_east) {
    int hours, minutes;

    *seconds_east = 0;
    if (zone.left == 0 || wb_text_is(zone, "Z") || wb_text_is(zone, "UTC"))
        return true;
    bool is_west = wb_take_word(&zone, "-");
    if (!(is_west || wb_take_word(&zone, "+")) || !take_digits(&zone, 2, &hours))
        return false;
    wb_take_word(&zone, ":");
    if (!take_digits(&zone, 2, &minutes) || zone.left != 0 || hours > 23 || minutes > 59)
        return false;
    *seconds_east = (is_west ? -60 : 60) * (hours * 60 + minutes);
    return true;
}

bool wb_time_parse(struct wb_cursor text, int64_t *out, struct wb_error *err) {
    struct wb_cursor in = text;
    int year, month, day, hour = 0, minute = 0, second = 0, seconds_east;

    if (!take_digits(&in, 4, &year) || !wb_take_word(&in, "-") || !take_digits(&in, 2, &month) ||
        !wb_take_word(&in, "-") || !take_digits(&in, 2, &day) ||
        (in.left != 0 && !take_time_of_day(&in, &hour, &minute, &second)) ||
        !parse_zone(wb_trim(in), &seconds_east) ||
        !wb_time_from_parts(year, month, day, hour, minute, second, out))
        return wb_fail(err, NULL, "\"%.*s\" is not a time such as 2025-07-20T10:05:00Z",
                       WB_QUOTE(text));
    *out -= seconds_east;
    return true;
}

static void write_digits(char *at, size_t count, int value) {
    for (; count-- > 0; value /= 10)
        at[count] = (char)('0' + value % 10);
}

const char *wb_time_text(int64_t instant, char text[WB_TIME_TEXT_SIZE]) {
    time_t clamped = WB_MAX(FIRST_INSTANT, WB_MIN(instant, WB_LAST_INSTANT));
    struct tm parts;

    gmtime_r(&clamped, &parts);
    memcpy(text, "0000-00-00T00:00:00Z", WB_TIME_TEXT_SIZE);
    write_digits(text, 4, parts.tm_year + 1900);
    write_digits(text + 5, 2, parts.tm_mon + 1);
    write_digits(text + 8, 2, parts.tm_mday);
    write_digits(text + 11, 2, parts.tm_hour);
    write_digits(text + 14, 2, parts.tm_min);
    write_digits(text + 17, 2, parts.tm_sec);
    return text;
}
