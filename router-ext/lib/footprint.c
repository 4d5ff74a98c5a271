#include "router-ext/lib/footprint.h"

static size_t first_bit(const struct wb_prefix *prefix) {
    struct wb_cursor bytes = wb_cursor_of(prefix->address, sizeof prefix->address);
    uint32_t address = 0;

    wb_take_u32(&bytes, &address);
    return address >> (32 - WB_FOOTPRINT_LENGTH);
}

void wb_footprint_add(struct wb_footprint *footprint, const struct wb_prefix *prefix) {
    if (prefix->family != WB_IPV4)
        return;
    size_t first = first_bit(prefix);
    size_t count = (size_t)1 << WB_MAX(WB_FOOTPRINT_LENGTH - prefix->length, 0);

    if (count >= 8)
        memset(&footprint->bits[first / 8], UINT8_MAX, count / 8);
    else
        footprint->bits[first / 8] |= (uint8_t)(((1U << count) - 1) << first % 8);
}

bool wb_footprint_may_cover(const struct wb_footprint *footprint, const struct wb_prefix *route) {
    size_t bit = first_bit(route);
    return route->family != WB_IPV4 || (footprint->bits[bit / 8] >> bit % 8 & 1);
}
