#include "bench/relay/table.h"

#include "base/log.h"
#include "base/map.h"
#include "base/random.h"
#include "bench/forge/forge.h"
#include "router-ext/bgp/path.h"
#include "router-ext/mrt/mrt.h"
#include "rp/import/vrp_file.h"
#include "rp/snapshot.h"

#include <inttypes.h>

/* Made-up tables have about the proportions of real ones. */
enum {
    MEAN_ROUTES_PER_PATH = 6,
    IPV6_PERCENT = 15,
    VALID_PERCENT = 50,
    INVALID_PERCENT = 10,
    AS_COUNT = 70000,
    MAX_VRPS_PER_ROA = 8,
    ROAS_PER_CA = 100,
};

static const uint8_t ipv4_next_hop[4] = {192, 0, 2, 1};
static const uint8_t ipv6_next_hop[16] = {0x20, 0x01, 0x0d, 0xb8, [15] = 1};

static void put_attribute(struct wb_buffer *out, uint8_t flags, uint8_t type,
                          struct wb_cursor value) {
    wb_bgp_put_attribute_header(out, flags, type, value.left);
    wb_put_cursor(out, value);
}

/* The route keeps its path and communities, and gets our next hop. */
static void add_route(struct wb_table *table, const struct wb_mrt_route *route,
                      struct wb_buffer *scratch) {
    struct wb_bgp_envelope envelope = {.family = route->prefix.family};
    struct wb_cursor communities;

    wb_buffer_clear(scratch);
    put_attribute(scratch, WB_BGP_TRANSITIVE, WB_BGP_ORIGIN, wb_cursor_of("", 1));
    put_attribute(scratch, WB_BGP_TRANSITIVE, WB_BGP_AS_PATH, route->path);
    if (route->prefix.family == WB_IPV4)
        put_attribute(scratch, WB_BGP_TRANSITIVE, WB_BGP_NEXT_HOP, wb_cursor_of(ipv4_next_hop, 4));
    else
        envelope.next_hop = wb_cursor_of(ipv6_next_hop, 16);
    if (wb_bgp_find_attribute(route->attributes, WB_BGP_COMMUNITIES, &communities))
        put_attribute(scratch, WB_BGP_OPTIONAL | WB_BGP_TRANSITIVE, WB_BGP_COMMUNITIES,
                      communities);
    envelope.attributes = wb_buffer_cursor(scratch);
    *WB_PUSH(&table->routes) = (struct wb_table_route){
        wb_bundles_get(&table->bundles, &envelope, (struct wb_cursor){0}, route->origin),
        {route->prefix, route->path_id}};
}

static uint32_t next_path_id(struct wb_map *seen, const struct wb_prefix *prefix) {
    struct wb_cursor key = wb_cursor_of(prefix, sizeof *prefix);
    uintptr_t id = (uintptr_t)wb_map_get(seen, key) + 1;

    if (!wb_map_put(seen, key, (void *)id))
        wb_out_of_memory();
    return (uint32_t)id;
}

/* A collector also records routes that no speaker would take from another AS. */
static bool suits_ebgp(const struct wb_mrt_route *route) {
    struct wb_cursor path = route->path;
    struct wb_bgp_segment segment;

    while (wb_bgp_take_segment(&path, &segment))
        if (segment.type > WB_BGP_AS_SEQUENCE)
            return false;
    return route->path.left != 0 && route->path.left + route->attributes.left < WB_BGP_MAX_SIZE / 2;
}

bool wb_table_read_routes(struct wb_table *table, const char *mrt_path, struct wb_error *err) {
    struct wb_buffer scratch = {0};
    struct wb_map seen = {0};
    struct wb_mrt_route route;
    enum wb_mrt_step step = WB_MRT_FAILED;
    size_t left_out = 0;

    err->object = mrt_path;
    struct wb_mrt *mrt = wb_mrt_open(mrt_path, err);
    while (mrt != NULL && (step = wb_mrt_next(mrt, &route, err)) == WB_MRT_ROUTE) {
        route.path_id = next_path_id(&seen, &route.prefix);
        if (suits_ebgp(&route))
            add_route(table, &route, &scratch);
        else
            left_out++;
    }
    if (left_out != 0)
        wb_log(WB_LOG_INFO, "%s: left out %zu routes that eBGP cannot carry", mrt_path, left_out);
    wb_mrt_close(mrt);
    wb_map_free(&seen, NULL);
    wb_buffer_free(&scratch);
    return step == WB_MRT_END &&
           (table->routes.count != 0 || wb_fail(err, NULL, "it announces no routes"));
}

static void make_path(struct wb_buffer *path, struct wb_mrt_route *route,
                      struct wb_random *random) {
    unsigned length = 2 + (unsigned)wb_random_below(random, 5);

    wb_buffer_clear(path);
    wb_put_u8(path, WB_BGP_AS_SEQUENCE);
    wb_put_u8(path, (uint8_t)length);
    while (length-- != 0) {
        route->origin = 1 + (uint32_t)wb_random_below(random, AS_COUNT);
        wb_put_u32(path, route->origin);
    }
    route->path = wb_buffer_cursor(path);
}

/* Routes that share a path lie far apart, as in a real table. An odd factor repeats no number. */
static struct wb_prefix make_prefix(size_t number, bool ipv6) {
    uint32_t bits = (uint32_t)number * 0x2545f1U % (1U << 22);
    uint8_t high = (uint8_t)(bits >> 16), middle = (uint8_t)(bits >> 8), low = (uint8_t)bits;

    if (ipv6)
        return (struct wb_prefix){WB_IPV6, {0x3f, 0xff, 0, high, middle, low}, 48};
    return (struct wb_prefix){WB_IPV4, {(uint8_t)(high + 11), middle, low}, 24};
}

void wb_table_make_routes(struct wb_table *table, size_t count, uint64_t seed) {
    struct wb_random random = {seed};
    struct wb_buffer path = {0}, scratch = {0};
    struct wb_mrt_route route = {.path_id = 1};
    bool ipv6 = false;

    for (size_t i = 0; i < count; i++) {
        if (i == 0 || wb_random_below(&random, MEAN_ROUTES_PER_PATH) == 0) {
            make_path(&path, &route, &random);
            ipv6 = wb_random_below(&random, 100) < IPV6_PERCENT;
        }
        route.prefix = make_prefix(i, ipv6);
        add_route(table, &route, &scratch);
    }
    wb_buffer_free(&path);
    wb_buffer_free(&scratch);
}

static void set_vrps(struct wb_table *table, struct wb_vrp *vrps, size_t count) {
    table->vrps = wb_vrp_table_new(vrps, count);
    if (table->vrps == NULL)
        wb_out_of_memory();
}

bool wb_table_read_vrps(struct wb_table *table, const char *path, struct wb_error *err) {
    err->object = path;
    struct wb_findings *findings = wb_vrp_file_read(path, err);
    if (findings == NULL)
        return false;
    const struct wb_snapshot *snapshot = wb_snapshot_build(findings, NULL, wb_now());
    size_t count = snapshot->vrp_count;

    if (count != 0)
        set_vrps(table, wb_copy(snapshot->vrps, count * sizeof *snapshot->vrps), count);
    wb_snapshot_release(snapshot);
    wb_findings_release(findings);
    return count != 0 || wb_fail(err, NULL, "it has no VRP that is in date; see --at");
}

void wb_table_make_vrps(struct wb_table *table, uint64_t seed) {
    struct wb_random random = {~seed};
    WB_ARRAY(struct wb_vrp) vrps = {0};

    for (size_t i = 0; i < table->routes.count; i++) {
        const struct wb_table_route *route = &table->routes.items[i];
        uint64_t draw = wb_random_below(&random, 100);
        if (i == 0 || draw < VALID_PERCENT + INVALID_PERCENT)
            *WB_PUSH(&vrps) = (struct wb_vrp){route->name.prefix, route->name.prefix.length,
                                              route->bundle->origin + (draw >= VALID_PERCENT)};
    }
    set_vrps(table, vrps.items, vrps.count);
}

void wb_table_free(struct wb_table *table) {
    free(table->routes.items);
    wb_bundles_free(&table->bundles);
    wb_vrp_table_free(table->vrps);
}

static int compare_by_bundle(const void *left, const void *right) {
    const struct wb_table_route *a = left, *b = right;
    if (a->bundle != b->bundle)
        return WB_COMPARE((uintptr_t)a->bundle, (uintptr_t)b->bundle);
    return wb_prefix_compare(&a->name.prefix, &b->name.prefix);
}

size_t wb_table_put_updates(struct wb_buffer *out, const struct wb_table *table, size_t count) {
    struct wb_table_route *routes = wb_copy(table->routes.items, count * sizeof *routes);
    struct wb_bgp_packer packer = {out, {WB_BGP_MAX_SIZE, .add_path = {false, true, true}}};
    size_t passing = 0;

    qsort(routes, count, sizeof *routes, compare_by_bundle);
    for (size_t i = 0; i < count; i++) {
        packer.envelope = wb_bundle_announcement(routes[i].bundle);
        wb_bgp_pack(&packer, &routes[i].name);
        if (i + 1 == count || routes[i + 1].bundle != routes[i].bundle)
            wb_bgp_flush(&packer);
        passing += wb_vrp_table_judge(table->vrps, &routes[i].name.prefix,
                                      routes[i].bundle->origin) != WB_VALIDITY_INVALID;
    }
    wb_bgp_put_update(out, &(struct wb_bgp_envelope){.withdraws = true}, wb_cursor_of(NULL, 0));
    wb_buffer_free(&packer.nlri);
    free(routes);
    return passing;
}

void wb_table_put_vrps(struct wb_buffer *out, const struct wb_table *table) {
    const struct wb_vrp *vrps = wb_vrp_table_items(table->vrps);
    char prefix[WB_PREFIX_TEXT_SIZE];

    wb_put_text(out, "ASN,IP Prefix,Max Length,Trust Anchor\n");
    for (size_t i = 0; i < wb_vrp_table_count(table->vrps); i++)
        wb_put_format(out, "AS%" PRIu32 ",%s,%u,bench\n", vrps[i].asn,
                      wb_prefix_text(&vrps[i].prefix, prefix), vrps[i].max_length);
}

static int compare_by_asn(const void *left, const void *right) {
    const struct wb_vrp *a = left, *b = right;
    return a->asn != b->asn ? WB_COMPARE(a->asn, b->asn) : wb_vrp_compare(a, b);
}

static void add_roas(struct wb_forge *forge, struct wb_vrp *vrps, size_t count) {
    struct wb_forge_ca *anchor = wb_forge_add_anchor(forge, "bench", NULL), *ca = NULL;

    if (count != 0)
        qsort(vrps, count, sizeof *vrps, compare_by_asn);
    for (size_t start = 0, end = 0, roas = 0; start < count; start = end, roas++) {
        while (end < count && end - start < MAX_VRPS_PER_ROA && vrps[end].asn == vrps[start].asn)
            end++;
        if (roas % ROAS_PER_CA == 0)
            ca = wb_forge_add_ca(anchor, NULL, NULL);
        wb_forge_add_roa(ca, NULL, vrps + start, end - start);
    }
}

bool wb_table_forge_roas(const struct wb_table *table, size_t count, const char *folder,
                         struct wb_buffer *source, struct wb_error *err) {
    struct wb_forge *forge = wb_forge_new(&(struct wb_forge_settings){folder}, err);
    if (forge == NULL)
        return false;
    bool *taken = wb_alloc(wb_vrp_table_count(table->vrps), sizeof *taken);
    WB_ARRAY(struct wb_vrp) covering = {0};

    for (size_t i = 0; i < count; i++) {
        for (const struct wb_vrp *vrp =
                 wb_vrp_table_first_covering(table->vrps, &table->routes.items[i].name.prefix);
             vrp != NULL; vrp = wb_vrp_table_next_covering(table->vrps, vrp)) {
            if (!taken[vrp - wb_vrp_table_items(table->vrps)])
                *WB_PUSH(&covering) = *vrp;
            taken[vrp - wb_vrp_table_items(table->vrps)] = true;
        }
    }
    add_roas(forge, covering.items, covering.count);
    bool published = wb_forge_publish(forge, err);
    wb_put_format(source, "tal = %s\nfrom = %s\n", wb_forge_tals(forge), wb_forge_tree(forge));
    wb_forge_free(forge);
    free(covering.items);
    free(taken);
    return published;
}
