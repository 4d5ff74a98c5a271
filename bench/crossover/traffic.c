#include "bench/crossover/traffic.h"

#include "base/log.h"
#include "base/random.h"
#include "bench/lab/lab.h"
#include "router-ext/mrt/mrt.h"
#include "router-ext/waybill.h"

#include <math.h>
#include <poll.h>

enum {
    VALID_PERCENT = 60,
    INVALID_PERCENT = 2,
    WRONG_ORIGIN = 64511,
    MAX_LOGGED = 10,
    /* Left for an UPDATE's other attributes. */
    OTHER_ATTRIBUTES = 100,
    POLL_MS = 100,
};

/* Inverts the distribution of a continuous power law. */
static uint64_t draw_rank(struct wb_random *random, size_t ranks, double skew) {
    double unit = wb_random_unit(random), top = (double)ranks + 1, power = 1 - skew;
    return (uint64_t)(fabs(power) < 1e-6 ? pow(top, unit)
                                         : pow(1 + unit * (pow(top, power) - 1), 1 / power));
}

void wb_traffic_generate(struct wb_traffic *traffic, const struct wb_vrp_table *table, size_t count,
                         double skew, uint64_t seed) {
    size_t size = wb_vrp_table_count(table);
    struct wb_random random = {seed};

    for (size_t i = 0; i < count; i++) {
        struct wb_random of_rank = {draw_rank(&random, size, skew) ^ seed << 32};
        const struct wb_vrp *vrp = &wb_vrp_table_items(table)[wb_random_below(&of_rank, size)];
        /* Drawn for each route, so that no one popular rank decides the mix. */
        uint64_t kind = wb_random_below(&random, 100), bits = wb_random_next(&of_rank);
        struct wb_announcement *announced = WB_PUSH(&traffic->routes);
        announced->prefix = vrp->prefix;
        announced->origin = kind < VALID_PERCENT ? vrp->asn : WRONG_ORIGIN;
        if (kind >= VALID_PERCENT + INVALID_PERCENT) /* Nobody holds 240.0.0.0/4. */
            announced->prefix = (struct wb_prefix){
                WB_IPV4, {(uint8_t)(bits | 0xf0), (uint8_t)(bits >> 8), (uint8_t)(bits >> 16)}, 24};
    }
}

static void add_route(struct wb_traffic *traffic, const struct wb_prefix *prefix, uint32_t origin) {
    struct wb_announcement *announced = WB_PUSH(&traffic->routes);

    announced->prefix = *prefix;
    announced->origin = origin;
}

bool wb_traffic_read_mrt(struct wb_traffic *traffic, const char *path, size_t most,
                         struct wb_error *err) {
    struct wb_mrt *mrt = wb_mrt_open(path, err);
    enum wb_mrt_step step = mrt != NULL ? WB_MRT_ROUTE : WB_MRT_FAILED;
    struct wb_mrt_route route;
    size_t damaged = 0;

    while (step != WB_MRT_FAILED && step != WB_MRT_END && traffic->routes.count < most) {
        step = wb_mrt_next(mrt, &route, err);
        damaged += step == WB_MRT_DAMAGED;
        if (step == WB_MRT_ROUTE)
            add_route(traffic, &route.prefix, route.origin);
    }
    wb_mrt_close(mrt);
    if (damaged != 0)
        wb_log(WB_LOG_WARNING, "%s: damaged records are left out: %zu", path, damaged);
    return step != WB_MRT_FAILED &&
           (traffic->routes.count != 0 || wb_fail(err, NULL, "it announces no routes"));
}

void wb_traffic_copy_routes(struct wb_traffic *traffic, const struct wb_traffic *from) {
    for (size_t i = 0; i < from->routes.count; i++)
        add_route(traffic, &from->routes.items[i].prefix, from->routes.items[i].origin);
}

struct sender {
    struct wb_traffic *traffic;
    struct wb_router *router;
    struct errand *errands;
    size_t started, done, unanswered;
};

struct errand {
    struct sender *sender;
    struct wb_announcement *announced;
};

static void keep_attachment(void *user, const struct wb_attachment *attachment) {
    const struct errand *errand = user;
    struct wb_traffic *traffic = errand->sender->traffic;
    struct wb_cursor hash = wb_cursor_of(attachment->roa_hash, sizeof attachment->roa_hash);

    errand->sender->done++;
    errand->sender->unanswered += attachment->form == WB_ATTACHMENT_NO_ANSWER;
    if (attachment->value_size == 0)
        return;
    void *value = wb_map_get(&traffic->attributes, hash);
    if (value == NULL) {
        value = wb_copy(attachment->value, attachment->value_size);
        if (!wb_map_put(&traffic->attributes, hash, value))
            wb_out_of_memory();
    }
    errand->announced->attribute = wb_cursor_of(value, attachment->value_size);
    traffic->attribute_bytes += attachment->value_size;
}

static bool start_next(struct sender *sender) {
    struct errand *errand = &sender->errands[sender->started];
    *errand = (struct errand){sender, &sender->traffic->routes.items[sender->started]};
    struct wb_route route = {.size = sizeof route, .origin = errand->announced->origin};
    const struct wb_attachment *attachment = &(struct wb_attachment){WB_ATTACHMENT_NO_ANSWER};

    memcpy(&route.prefix, &errand->announced->prefix, sizeof route.prefix);
    enum wb_progress_state state =
        wb_router_attach_start(sender->router, &route, WB_ATTRIBUTES_BUDGET - OTHER_ATTRIBUTES,
                               &attachment, keep_attachment, errand);
    if (state == WB_DONE || state == WB_REFUSED)
        keep_attachment(errand, attachment);
    return state != WB_BUSY;
}

static bool attach_all(struct wb_traffic *traffic, const char *server, struct wb_error *err) {
    char cause[WB_MESSAGE_SIZE];
    size_t count = traffic->routes.count;
    struct wb_router_config config = {.size = sizeof config,
                                      .mode = WB_MODE_ATTACH,
                                      .query_servers = &server,
                                      .query_server_count = 1,
                                      .timeout_ms = 1000 * WB_LAB_PATIENCE_SECONDS,
                                      .attach_timeout_ms = 1000 * WB_LAB_PATIENCE_SECONDS};
    struct sender sender = {traffic, wb_router_new(&config, cause)};

    if (sender.router == NULL)
        return wb_fail(err, NULL, "%s", cause);
    sender.errands = wb_alloc(count, sizeof *sender.errands);
    while (sender.done < count && sender.unanswered == 0) {
        while (sender.started < count && start_next(&sender))
            sender.started++;
        if (sender.done < count)
            poll(&(struct pollfd){wb_router_fd(sender.router), POLLIN}, 1, POLL_MS);
        wb_router_process(sender.router);
    }
    wb_router_free(sender.router);
    free(sender.errands);
    return sender.unanswered == 0 || wb_fail(err, NULL, "query server %s does not answer", server);
}

static void note_repeats(struct wb_traffic *traffic, enum wb_cache_key kind) {
    struct wb_map last = {0};

    for (size_t i = 0; i < traffic->routes.count; i++) {
        struct wb_announcement *announced = &traffic->routes.items[i];
        struct wb_cursor key =
            kind == WB_KEY_ROA && announced->attribute.left != 0
                ? wb_cursor_of(&announced->attribute.at, sizeof announced->attribute.at)
                : wb_cursor_of(&announced->prefix, sizeof announced->prefix);
        const struct wb_announcement *same = wb_map_get(&last, key);
        announced->since_same[kind] = same != NULL ? (size_t)(announced - same) : 0;
        if (!wb_map_put(&last, key, announced))
            wb_out_of_memory();
    }
    wb_map_free(&last, NULL);
}

bool wb_traffic_prepare(struct wb_traffic *traffic, const struct wb_vrp_table *table,
                        const char *query_server, struct wb_error *err) {
    for (size_t i = 0; i < traffic->routes.count; i++) {
        struct wb_announcement *announced = &traffic->routes.items[i];
        announced->expected = wb_vrp_table_judge(table, &announced->prefix, announced->origin);
    }
    if (!attach_all(traffic, query_server, err))
        return false;
    note_repeats(traffic, WB_KEY_ROA);
    note_repeats(traffic, WB_KEY_PREFIX);
    return true;
}

void wb_traffic_free(struct wb_traffic *traffic) {
    free(traffic->routes.items);
    wb_map_free(&traffic->attributes, free);
    *traffic = (struct wb_traffic){0};
}

double wb_traffic_miss_share(const struct wb_traffic *traffic, enum wb_cache_key kind,
                             double window) {
    double hits = 0;

    /* A repeat hits unless the cache was emptied since, which may happen at any moment. */
    for (size_t i = 0; i < traffic->routes.count; i++)
        if (traffic->routes.items[i].since_same[kind] != 0)
            hits += fmax(1 - (double)traffic->routes.items[i].since_same[kind] / window, 0);
    return 1 - hits / (double)traffic->routes.count;
}

size_t wb_traffic_count_misjudged(const struct wb_traffic *traffic,
                                  const struct wb_vrp_table *later) {
    char prefix[WB_PREFIX_TEXT_SIZE];
    size_t count = 0;

    for (size_t i = 0; i < traffic->routes.count; i++) {
        const struct wb_announcement *announced = &traffic->routes.items[i];
        if (announced->misjudged &&
            wb_vrp_table_judge(later, &announced->prefix, announced->origin) ==
                announced->expected &&
            count++ < MAX_LOGGED)
            wb_log(WB_LOG_ERROR, "%s AS%u is %s, but a mode said otherwise",
                   wb_prefix_text(&announced->prefix, prefix), announced->origin,
                   wb_validity_name(announced->expected));
    }
    return count;
}
