#include "bench/crossover/player.h"

#include "base/clock.h"
#include "bench/lab/lab.h"
#include "bench/report/stats.h"

#include <math.h>
#include <poll.h>
#include <sys/prctl.h>
#include <time.h>

enum {
    FEWEST_ROUTES = 4,
    MAX_BATCH = 256, /* Routes offered between two turns of the router. */
};

/* Long enough for router and RP to go to sleep, as they would at a low rate. */
static const double longest_idle = 500e-6;
static const double longest_wait = 0.1;

const char *const wb_contender_names[WB_CONTENDERS] = {
    "rtr", "attach", "attach-uncached", "query", "linear-scan", "auto",
};

static const enum wb_mode modes[WB_CONTENDERS] = {
    [WB_BY_RTR] = WB_MODE_RTR,
    [WB_BY_ATTACH] = WB_MODE_ATTACH,
    [WB_BY_ATTACH_UNCACHED] = WB_MODE_ATTACH,
    [WB_BY_QUERY] = WB_MODE_QUERY,
    [WB_BY_SCAN] = WB_MODE_QUERY, /* Its router stands idle. */
    [WB_BY_AUTO] = WB_MODE_AUTO,
};

/* One call of wb_player_play(). Times are seconds since `began`. */
struct play {
    struct wb_player *player;
    const struct wb_offer *offer;
    struct ticket *tickets;
    double *latencies;
    uint64_t began;
    size_t wanted, offered, judged;
    double next_due, next_emptying;
    bool is_busy, is_full;
    double busy_since, cpu_before, busy, cpu;
    struct wb_error failure;
};

struct ticket {
    struct play *play;
    struct wb_announcement *announced;
    double due;
};

double wb_thread_cpu_seconds(void) {
    struct timespec used = {0};

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (double)used.tv_sec + (double)used.tv_nsec * 1e-9;
}

double wb_seconds_since(uint64_t monotonic_ns) {
    return (double)(wb_monotonic_ns() - monotonic_ns) * 1e-9;
}

static struct wb_route route_of(const struct wb_announcement *announced) {
    struct wb_route route = {.size = sizeof route,
                             .origin = announced->origin,
                             .attribute = announced->attribute.at,
                             .attribute_size = announced->attribute.left};

    memcpy(&route.prefix, &announced->prefix, sizeof route.prefix);
    return route;
}

enum wb_origin_state wb_player_judge(struct wb_player *player,
                                     const struct wb_announcement *announced) {
    struct wb_route route = route_of(announced);
    const struct wb_verdict *verdict = wb_router_judge(player->router, &route);

    return verdict != NULL ? verdict->origin : WB_ORIGIN_UNVERIFIED;
}

static void note_change(void *user, const struct wb_change *change) {
    (void)change;
    ((struct wb_player *)user)->told_of_change = true;
}

static void count_table_time(struct wb_player *player) {
    if (player->table_since != 0) {
        player->table_seconds += wb_seconds_since(player->table_since);
        player->table_since = wb_monotonic_ns();
    }
}

static void note_event(void *user, const struct wb_event *event) {
    struct wb_player *player = user;

    if (event->kind != WB_EVENT_SWITCH)
        return;
    bool to_table = wb_router_stats(player->router)->active_mode == WB_MODE_RTR;
    count_table_time(player);
    player->table_loads += to_table;
    player->table_since = to_table ? wb_monotonic_ns() : 0;
}

/* The first with an attachment, so that attach mode starts with all of its steps. */
static const struct wb_announcement *opening_route(const struct wb_traffic *traffic) {
    for (size_t i = 0; i < traffic->routes.count; i++)
        if (traffic->routes.items[i].attribute.left != 0)
            return &traffic->routes.items[i];
    return traffic->routes.items;
}

bool wb_player_open(struct wb_player *player, struct wb_error *err) {
    const struct wb_scene *scene = player->scene;
    const struct wb_announcement *announced = opening_route(scene->traffic);
    char cause[WB_MESSAGE_SIZE];

    player->config = (struct wb_router_config){
        .size = sizeof player->config,
        .mode = modes[player->contender],
        .rtr_servers = &scene->rtr,
        .rtr_server_count = 1,
        .query_servers = &scene->query,
        .query_server_count = 1,
        .no_cache = player->contender == WB_BY_ATTACH_UNCACHED,
        .cache_ttl = player->cache_ttl,
        .cache_size = player->cache_size,
        .timeout_ms = 1000 * WB_LAB_PATIENCE_SECONDS,
        .auto_period = player->auto_period,
        .on_change = note_change,
        .on_event = note_event,
        .user = player,
    };
    prctl(PR_SET_TIMERSLACK, 1);
    uint64_t began = wb_monotonic_ns();
    player->router = wb_router_new(&player->config, cause);
    if (player->router == NULL)
        return wb_fail(err, NULL, "%s", cause);
    enum wb_origin_state state = wb_player_judge(player, announced);
    player->first_verdict = wb_seconds_since(began);
    return state != WB_ORIGIN_UNVERIFIED || wb_fail(err, NULL, "mode %s got no answer from the RP",
                                                    wb_contender_names[player->contender]);
}

void wb_player_close(struct wb_player *player) {
    wb_router_free(player->router);
    player->router = NULL;
}

void wb_player_turn(struct wb_player *player, double seconds) {
    struct timespec pause = {0, (long)(fmin(fmax(seconds, 0), longest_wait) * 1e9)};

    if (ppoll(&(struct pollfd){wb_router_fd(player->router), POLLIN}, 1, &pause, NULL) > 0)
        wb_router_process(player->router);
}

static void take_verdict(void *user, const struct wb_verdict *verdict) {
    const struct ticket *ticket = user;
    struct play *play = ticket->play;

    play->latencies[play->judged++] = wb_seconds_since(play->began) - ticket->due;
    if (verdict->origin == WB_ORIGIN_UNVERIFIED) {
        wb_error_set(&play->failure, NULL, "mode %s gave no verdict: %s",
                     wb_contender_names[play->player->contender], verdict->cause);
        play->wanted = 0;
    } else if (verdict->origin != (enum wb_origin_state)ticket->announced->expected) {
        ticket->announced->misjudged = true;
    }
}

/* False if the router has no room for it. */
static bool offer_route(struct play *play) {
    const struct wb_scene *scene = play->player->scene;
    size_t index = (play->offer->first + play->offered) % scene->traffic->routes.count;
    struct ticket *ticket = &play->tickets[play->offered];
    struct wb_verdict own = {.origin = WB_ORIGIN_UNVERIFIED, .cause = "the route is malformed"};
    const struct wb_verdict *verdict = &own;
    enum wb_progress_state state = WB_DONE;

    /* Waking late from idleness is the benchmark's fault, but a backlog is the router's. */
    *ticket = (struct ticket){play, &scene->traffic->routes.items[index],
                              fmax(play->next_due, play->busy_since)};
    struct wb_route route = route_of(ticket->announced);
    if (play->player->contender == WB_BY_SCAN)
        own.origin = (enum wb_origin_state)wb_vrps_judge(wb_vrp_table_items(scene->table),
                                                         wb_vrp_table_count(scene->table),
                                                         &ticket->announced->prefix, route.origin);
    else
        state = wb_router_judge_start(play->player->router, &route, &verdict, take_verdict, ticket);
    if (state == WB_BUSY)
        return false;
    if (state != WB_PENDING)
        take_verdict(ticket, verdict);
    play->offered++;
    play->next_due += 1 / play->offer->rate;
    return true;
}

/* New settings empty the cache, and keep the connections. */
static void age_cache(struct play *play) {
    struct wb_player *player = play->player;

    if (play->offer->cache_window == 0 || (double)play->offered < play->next_emptying ||
        player->config.no_cache || player->contender == WB_BY_RTR ||
        player->contender == WB_BY_SCAN)
        return;
    play->next_emptying += fmax(play->offer->cache_window, 1);
    wb_router_configure(player->router, &player->config, NULL);
    wb_router_process(player->router);
}

static bool has_route_due(struct play *play, double now) {
    if (play->offer->seconds != 0 && now > play->offer->seconds && play->offered >= FEWEST_ROUTES)
        play->wanted = 0;
    return play->offered < play->wanted && play->next_due <= now;
}

static void work(struct play *play) {
    size_t before = play->offered;

    age_cache(play);
    if (!play->is_busy) {
        play->is_busy = true;
        play->cpu_before = wb_thread_cpu_seconds();
        play->busy_since = wb_seconds_since(play->began);
    }
    do
        play->is_full = !offer_route(play);
    while (!play->is_full && play->offered - before < MAX_BATCH &&
           has_route_due(play, wb_seconds_since(play->began)));
    if (play->judged < play->offered)
        wb_router_process(play->player->router);
}

static void rest_if_done(struct play *play) {
    double now = wb_seconds_since(play->began);

    if (!play->is_busy || play->judged < play->offered || has_route_due(play, now))
        return;
    play->is_busy = false;
    play->busy += now - play->busy_since;
    play->cpu += wb_thread_cpu_seconds() - play->cpu_before;
    if (!play->offer->in_real_time)
        play->next_due = fmin(play->next_due, now + longest_idle);
}

static void run(struct play *play) {
    while (play->offered < play->wanted || play->judged < play->offered) {
        if (!play->is_busy)
            age_cache(play);
        bool can_offer = play->offered < play->wanted && !play->is_full;
        wb_player_turn(play->player,
                       can_offer ? play->next_due - wb_seconds_since(play->began) : longest_wait);
        rest_if_done(play);
        if (has_route_due(play, wb_seconds_since(play->began)))
            work(play);
        rest_if_done(play);
    }
}

static uint64_t bytes_of(const struct wb_router_stats *stats) {
    return stats->query_bytes_sent + stats->query_bytes_received + stats->rtr_bytes_sent +
           stats->rtr_bytes_received;
}

static struct wb_outcome outcome_of(const struct play *play, const struct wb_router_stats *before) {
    const struct wb_router_stats *after = wb_router_stats(play->player->router);
    double routes = (double)play->judged, hits = (double)(after->cache_hits - before->cache_hits);

    wb_sort_reals(play->latencies, play->judged);
    struct wb_outcome outcome = {
        .routes = play->judged,
        .elapsed = wb_seconds_since(play->began),
        .p50 = wb_percentile(play->latencies, play->judged, 0.5),
        .p90 = wb_percentile(play->latencies, play->judged, 0.9),
        .p99 = wb_percentile(play->latencies, play->judged, 0.99),
        .hit_share = hits / (hits + (double)(after->cache_misses - before->cache_misses)),
        .busy = play->busy / routes,
        .cpu = play->cpu / routes,
        .bytes = (double)(bytes_of(after) - bytes_of(before)) / routes,
        .round_trips = (double)(after->round_trips - before->round_trips) / routes,
    };
    for (size_t i = 0; i < WB_STAGE_COUNT; i++)
        outcome.stages[i] =
            (double)(after->stages[i].nanoseconds - before->stages[i].nanoseconds) * 1e-9 / routes;
    return outcome;
}

bool wb_player_play(struct wb_player *player, const struct wb_offer *offer, struct wb_outcome *out,
                    struct wb_error *err) {
    struct play play = {
        .player = player,
        .offer = offer,
        .tickets = wb_alloc(offer->routes, sizeof *play.tickets),
        .latencies = wb_alloc(offer->routes, sizeof *play.latencies),
        .wanted = offer->routes,
        .next_due = offer->in_real_time ? 1 / offer->rate : longest_idle,
    };

    /* What has piled up since the last play is no part of this one. */
    wb_router_process(player->router);
    struct wb_router_stats before = *wb_router_stats(player->router);
    play.began = wb_monotonic_ns();
    run(&play);
    count_table_time(player);
    *out = outcome_of(&play, &before);
    player->scene->traffic->verdicts += play.judged;
    free(play.tickets);
    free(play.latencies);
    return play.failure.cause[0] == '\0' || wb_fail(err, NULL, "%s", play.failure.cause);
}
