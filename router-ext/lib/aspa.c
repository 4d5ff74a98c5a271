#include "router-ext/lib/aspa.h"

#include "roa-attach/query.h"

#include <stdlib.h>

struct entry {
    uint32_t customer; /* First, so that an entry compares as a number. */
    uint32_t first_provider, provider_count;
    int64_t expires;
};

static const struct entry *entries_of(const struct wb_aspa_set *set) {
    return (const void *)set->entries.bytes;
}

static size_t count_of(const struct wb_aspa_set *set) {
    return set->entries.size / sizeof(struct entry);
}

static const uint32_t *providers_of(const struct wb_aspa_set *set, const struct entry *entry) {
    return (const uint32_t *)(const void *)set->providers.bytes + entry->first_provider;
}

static int compare_numbers(const void *a, const void *b) {
    return WB_COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static const struct entry *find(const struct wb_aspa_set *set, uint32_t customer) {
    if (count_of(set) == 0)
        return NULL;
    return bsearch(&customer, entries_of(set), count_of(set), sizeof(struct entry),
                   compare_numbers);
}

bool wb_aspa_set_add_page(struct wb_aspa_set *set, struct wb_cursor page, uint32_t *last,
                          struct wb_error *err) {
    while (page.left != 0) {
        struct entry entry = {.first_provider = (uint32_t)(set->providers.size / sizeof(uint32_t))};
        struct wb_cursor providers;
        if (!wb_query_take_aspa(&page, &entry.customer, &providers, &entry.expires) ||
            providers.left == 0 ||
            (count_of(set) != 0 && entry.customer <= entries_of(set)[count_of(set) - 1].customer))
            return wb_fail(err, "query protocol", "a page of ASPAs is malformed");
        for (uint32_t provider; wb_take_u32(&providers, &provider); entry.provider_count++)
            wb_put(&set->providers, &provider, sizeof provider);
        wb_put(&set->entries, &entry, sizeof entry);
        if (set->entries.failed || set->providers.failed)
            return wb_fail(err, NULL, "out of memory");
        *last = entry.customer;
    }
    return set->entries.size + set->providers.size <= WB_MAX_ASPA_SET_BYTES ||
           wb_fail(err, NULL, "its ASPAs take over %d bytes", WB_MAX_ASPA_SET_BYTES);
}

int64_t wb_aspa_set_first_expiry(const struct wb_aspa_set *set) {
    int64_t first = WB_NEVER;

    for (size_t i = 0; i < count_of(set); i++)
        first = WB_MIN(first, entries_of(set)[i].expires);
    return first;
}

void wb_aspa_set_compare(const struct wb_aspa_set *a, const struct wb_aspa_set *b,
                         struct wb_changes *changes) {
    for (size_t i = 0; i < count_of(a); i++) {
        const struct entry *one = &entries_of(a)[i], *other = find(b, one->customer);
        if (other == NULL || other->provider_count != one->provider_count ||
            memcmp(providers_of(a, one), providers_of(b, other),
                   one->provider_count * sizeof(uint32_t)) != 0)
            wb_changes_add_as(changes, one->customer);
    }
    for (size_t i = 0; i < count_of(b); i++)
        if (find(a, entries_of(b)[i].customer) == NULL)
            wb_changes_add_as(changes, entries_of(b)[i].customer);
}

void wb_aspa_set_free(struct wb_aspa_set *set) {
    wb_buffer_free(&set->entries);
    wb_buffer_free(&set->providers);
}

/* The bounds of section 5.3 on how many ASes a run of customer-to-provider hops holds. */
struct ramp {
    size_t least, most;
    uint32_t customer, provider; /* The hop that ends it. */
};

/* Climbs from the origin, or with `from_neighbor`, from the other end. */
static struct ramp climb(const struct wb_aspa_set *set, const struct wb_route *route,
                         bool from_neighbor, int64_t *expires) {
    struct ramp ramp = {.least = 1, .most = 1};
    size_t last = route->path_length - 1;

    for (size_t i = 0; i < last; i++) {
        ramp.customer = route->path[from_neighbor ? i : last - i];
        ramp.provider = route->path[from_neighbor ? i + 1 : last - i - 1];
        if (ramp.customer == ramp.provider)
            continue;
        const struct entry *entry = find(set, ramp.customer);
        if (entry != NULL) {
            *expires = WB_MIN(*expires, entry->expires);
            if (ramp.provider == 0 ||
                !bsearch(&ramp.provider, providers_of(set, entry), entry->provider_count,
                         sizeof(uint32_t), compare_numbers))
                break;
            ramp.least += ramp.least == ramp.most;
        }
        ramp.most++;
    }
    return ramp;
}

struct wb_path_ruling wb_aspa_verify(const struct wb_aspa_set *set, const struct wb_route *route) {
    struct wb_path_ruling ruling = {.state = WB_PATH_INVALID, .expires = WB_NEVER};
    struct ramp up, down = {0};
    size_t length = 1;

    if (route->path_length == 0 || route->path_has_set ||
        (route->role != WB_ROLE_ROUTE_SERVER && route->neighbor_as != 0 &&
         route->path[0] != route->neighbor_as))
        return ruling;
    for (size_t i = 1; i < route->path_length; i++)
        length += route->path[i] != route->path[i - 1];
    up = climb(set, route, false, &ruling.expires);
    if (route->role == WB_ROLE_PROVIDER)
        down = climb(set, route, true, &ruling.expires);
    if (up.most + down.most < length) {
        ruling.customer = up.customer;
        ruling.provider = up.provider;
    } else {
        ruling.state = up.least + down.least < length ? WB_PATH_UNKNOWN : WB_PATH_VALID;
    }
    return ruling;
}
