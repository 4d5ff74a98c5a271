#include "schemes/realm/lab/tables.h"

#include "base/log.h"
#include "base/map.h"
#include "router-ext/bgp/path.h"
#include "router-ext/mrt/mrt.h"
#include "schemes/realm/router/path.h"

enum {
    COPIES = 102 /* Formula 16, with 100 peers. */
};

struct system {
    bool is_transit; /* It is on some path other than at the end. */
    uint64_t routes, hops;
};

struct route {
    struct wb_prefix prefix;
    struct system *origin;
};

struct census {
    struct wb_map systems;
    WB_ARRAY(struct route) routes;
    /* Of all origins, and then of transit ones. */
    double system_count[2], prefix_count[2], route_count[2], hop_count[2];
};

static struct system *system_of(struct census *census, uint32_t asn) {
    struct system *system = wb_map_get(&census->systems, WB_REALM_BYTES(asn));

    if (system == NULL) {
        system = WB_NEW(struct system);
        if (!wb_map_put(&census->systems, WB_REALM_BYTES(asn), system))
            wb_out_of_memory();
    }
    return system;
}

/* Prepending makes no AS a transit AS, and a path of labels has none, so it is not counted. */
static void count_route(struct census *census, const struct wb_mrt_route *route) {
    struct wb_cursor path = route->path;
    struct wb_bgp_segment segment;
    struct system *last = NULL;
    uint64_t hops = 0;
    uint32_t asn;

    while (wb_bgp_take_segment(&path, &segment)) {
        while (segment.type == WB_BGP_AS_SEQUENCE && wb_take_u32(&segment.asns, &asn)) {
            struct system *system = system_of(census, asn);
            if (last != NULL && last != system)
                last->is_transit = true;
            hops += last != system;
            last = system;
        }
    }
    if (last == NULL)
        return;
    last->routes++;
    last->hops += hops;
    *WB_PUSH(&census->routes) = (struct route){route->prefix, last};
}

static bool read_table(struct census *census, const char *path, struct wb_error *err) {
    struct wb_mrt *mrt = wb_mrt_open(path, err);
    enum wb_mrt_step step = WB_MRT_FAILED;
    struct wb_mrt_route route;

    while (mrt != NULL && (step = wb_mrt_next(mrt, &route, err)) != WB_MRT_END &&
           step != WB_MRT_FAILED) {
        if (step == WB_MRT_DAMAGED)
            wb_log_error(WB_LOG_WARNING, err);
        else if (route.prefix.family == WB_IPV4) /* As the paper's field sizes are. */
            count_route(census, &route);
    }
    wb_mrt_close(mrt);
    return step == WB_MRT_END &&
           (census->routes.count != 0 || wb_fail(err, NULL, "it has no IPv4 routes"));
}

static bool add_system(struct wb_cursor key, void *value, void *user) {
    const struct system *system = value;
    struct census *census = user;

    (void)key;
    for (int i = 0; i <= system->is_transit; i++) {
        census->system_count[i]++;
        census->route_count[i] += (double)system->routes;
        census->hop_count[i] += (double)system->hops;
    }
    return true;
}

/* By prefix, and a transit origin first. */
static int compare_routes(const void *first, const void *second) {
    const struct route *a = first, *b = second;
    int order = wb_prefix_compare(&a->prefix, &b->prefix);
    return order != 0 ? order : b->origin->is_transit - a->origin->is_transit;
}

static void add_up(struct census *census) {
    const struct route *routes = census->routes.items;

    wb_map_filter(&census->systems, add_system, census);
    qsort(census->routes.items, census->routes.count, sizeof *routes, compare_routes);
    for (size_t i = 0; i < census->routes.count; i++) {
        if (i == 0 || wb_prefix_compare(&routes[i - 1].prefix, &routes[i].prefix) != 0) {
            census->prefix_count[0]++;
            census->prefix_count[1] += routes[i].origin->is_transit;
        }
    }
}

/* Formulas 16 and 17. Returns the size in bytes. */
static double add_size(struct wb_sheet *sheet, const char *design, double entries, double hops,
                       double fixed_bits, double hop_bits) {
    double bits = fixed_bits + hops * hop_bits, bytes = COPIES * bits * entries / 8;

    WB_SHEET_ADD(sheet, {.text = design}, {entries}, {hops}, {bits}, {bytes});
    return bytes;
}

static void report(const struct census *census, struct wb_sheet sheets[2]) {
    static const struct wb_sheet_column sizes[] = {
        {"design", "Design", WB_UNIT_TEXT},    {"entries", "Entries", WB_UNIT_COUNT},
        {"hops", "Mean path", WB_UNIT_NUMBER}, {"entry_bits", "Bits each", WB_UNIT_NUMBER},
        {"bytes", "Size", WB_UNIT_BYTES},      {NULL}};
    static const struct wb_sheet_column savings[] = {
        {"against", "Against", WB_UNIT_TEXT},
        {"paper", "The paper", WB_UNIT_SHARE},
        {"measured", "This table", WB_UNIT_SHARE},
        {"signed", "With our signatures", WB_UNIT_SHARE},
        {NULL}};
    double hops = census->hop_count[0] / census->route_count[0];
    double core_hops = census->hop_count[1] / census->route_count[1];

    sheets[0] = (struct wb_sheet){"tables", "A router's tables, with 100 peers", sizes};
    sheets[1] = (struct wb_sheet){"savings", "How much smaller Arbra's are", savings};
    /* The field sizes are those of table 6. */
    double internet = add_size(sheets, "Internet", census->prefix_count[0], hops, 64 + 32, 16);
    double lisp = add_size(sheets, "LISP", census->prefix_count[1], core_hops, 64 + 32, 16);
    add_size(sheets, "AIP", census->prefix_count[0], hops, 160 + 160, 160);
    double arbra = add_size(sheets, "Arbra", census->system_count[0], hops, 88 + 128, 88);
    double ours = add_size(sheets, "Arbra, signed", census->system_count[0], hops, 88 + 128 + 64,
                           8 * sizeof(struct wb_realm_hop));
    WB_SHEET_ADD(&sheets[1], {.text = "Internet"}, {0.644}, {1 - arbra / internet},
                 {1 - ours / internet});
    WB_SHEET_ADD(&sheets[1], {.text = "LISP"}, {0.361}, {1 - arbra / lisp}, {1 - ours / lisp});
}

bool wb_realm_measure_tables(const char *mrt_path, struct wb_sheet sheets[2],
                             struct wb_error *err) {
    struct census census = {0};

    err->object = mrt_path;
    bool done = read_table(&census, mrt_path, err);
    if (done) {
        add_up(&census);
        report(&census, sheets);
    }
    wb_map_free(&census.systems, free);
    free(census.routes.items);
    return done;
}
