#include "schemes/proof/lib/interval.h"

/* Sets `high` to `low` with every bit past `length` set. */
static void widen(struct wb_interval *interval, unsigned length) {
    size_t width = wb_space_width(interval->space), whole = length / 8;

    memcpy(interval->high, interval->low, WB_NUMBER_SIZE);
    for (size_t i = whole; i < width; i++)
        interval->high[i] |= i == whole ? 0xff >> length % 8 : 0xff;
}

struct wb_interval wb_interval_all(enum wb_space space) {
    struct wb_interval all = {space};

    widen(&all, 0);
    return all;
}

struct wb_interval wb_interval_of_prefix(const struct wb_prefix *prefix) {
    struct wb_interval interval = {prefix->family};

    memcpy(interval.low, prefix->address, WB_NUMBER_SIZE);
    widen(&interval, prefix->length);
    return interval;
}

struct wb_interval wb_interval_of_ases(uint32_t first, uint32_t last) {
    struct wb_interval interval = {WB_SPACE_AS};

    for (unsigned i = 0; i < 4; i++) {
        interval.low[i] = (uint8_t)(first >> (24 - 8 * i));
        interval.high[i] = (uint8_t)(last >> (24 - 8 * i));
    }
    return interval;
}

int wb_interval_prefix_length(const struct wb_interval *interval) {
    size_t width = wb_space_width(interval->space), at = 0;

    while (at < width && interval->low[at] == interval->high[at])
        at++;
    if (at == width)
        return (int)(8 * width);
    unsigned varying = interval->low[at] ^ interval->high[at];
    if ((varying & (varying + 1)) != 0 || (interval->low[at] & varying) != 0)
        return -1;
    for (size_t i = at + 1; i < width; i++)
        if (interval->low[i] != 0 || interval->high[i] != 0xff)
            return -1;
    return (int)(8 * at + 8) - __builtin_popcount(varying);
}

bool wb_interval_to_prefix(const struct wb_interval *interval, struct wb_prefix *out) {
    int length = wb_interval_prefix_length(interval);

    *out = (struct wb_prefix){interval->space, .length = (uint8_t)length};
    memcpy(out->address, interval->low, WB_NUMBER_SIZE);
    return length >= 0 && interval->space != WB_SPACE_AS;
}

enum wb_position wb_interval_locate(const struct wb_interval *interval,
                                    const struct wb_interval *from) {
    if (wb_number_compare(interval->high, from->low) < 0)
        return WB_BELOW;
    if (wb_number_compare(interval->low, from->high) > 0)
        return WB_ABOVE;
    return wb_number_compare(interval->low, from->low) >= 0 &&
                   wb_number_compare(interval->high, from->high) <= 0
               ? WB_WITHIN
               : WB_ACROSS;
}

struct wb_interval wb_interval_below(const struct wb_interval *bounds,
                                     const struct wb_interval *part) {
    struct wb_interval rest = *bounds;

    if (wb_number_compare(bounds->low, part->low) == 0)
        return (struct wb_interval){WB_SPACE_NONE};
    memcpy(rest.high, part->low, WB_NUMBER_SIZE);
    for (size_t i = wb_space_width(rest.space); i-- != 0 && rest.high[i]-- == 0;)
        continue;
    return rest;
}

struct wb_interval wb_interval_above(const struct wb_interval *bounds,
                                     const struct wb_interval *part) {
    struct wb_interval rest = *bounds;

    if (wb_number_compare(bounds->high, part->high) == 0)
        return (struct wb_interval){WB_SPACE_NONE};
    memcpy(rest.low, part->high, WB_NUMBER_SIZE);
    for (size_t i = wb_space_width(rest.space); i-- != 0 && ++rest.low[i] == 0;)
        continue;
    return rest;
}

void wb_put_interval(struct wb_buffer *out, const struct wb_interval *interval) {
    int length = wb_interval_prefix_length(interval);
    size_t width = wb_space_width(interval->space);

    wb_put_u8(out, length >= 0 ? (uint8_t)length : WB_INTERVAL_RANGE);
    wb_put(out, interval->low, length >= 0 ? ((size_t)length + 7) / 8 : width);
    if (length < 0)
        wb_put(out, interval->high, width);
}

bool wb_take_interval(struct wb_cursor *in, enum wb_space space, struct wb_interval *out) {
    size_t width = wb_space_width(space);
    uint8_t length;

    *out = (struct wb_interval){space};
    if (!wb_take_u8(in, &length))
        return false;
    if (length == WB_INTERVAL_RANGE)
        return wb_take_copy(in, out->low, width) && wb_take_copy(in, out->high, width) &&
               wb_number_compare(out->low, out->high) < 0 && wb_interval_prefix_length(out) < 0;
    if (length > 8 * width || !wb_take_copy(in, out->low, (length + 7U) / 8))
        return false;
    widen(out, length);
    return length % 8 == 0 || (out->low[length / 8] & 0xff >> length % 8) == 0;
}

void wb_put_route_prefix(struct wb_buffer *out, const struct wb_prefix *prefix) {
    wb_put_u8(out, prefix->family);
    wb_put_prefix(out, prefix);
}

bool wb_take_route_prefix(struct wb_cursor *in, struct wb_prefix *out) {
    struct wb_interval interval;
    uint8_t family;

    return wb_take_u8(in, &family) && (family == WB_IPV4 || family == WB_IPV6) &&
           wb_take_interval(in, family, &interval) && wb_interval_to_prefix(&interval, out);
}
