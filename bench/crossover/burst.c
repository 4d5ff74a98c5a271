/* Auto mode decides by the real clock, so no idle time can be cut. Instead the whole period is
 * shrunk: the same routes come in a few seconds, and auto mode is told that this is its period. */
#include "bench/crossover/study.h"

#include <math.h>

enum {
    PHASES = 3,
    BURST = 1,
    LOADS_IN_PERIOD = 6,
    SAMPLE_TRIALS = 5,
    MOST_PHASE_ROUTES = 2000000,
};

/* Quiet is well below the crossovers of both attach and query, and the burst well above. */
static const double quiet_share = 0.1, burst_share = 3;
static const double most_cost_factor = 1.25;
static const enum wb_contender fixed_modes[] = {WB_BY_RTR, WB_BY_ATTACH, WB_BY_QUERY};

struct burst {
    struct wb_study *study;
    const struct wb_scene *scene;
    double seconds; /* Of a shrunken period. */
    struct wb_offer offers[PHASES];
    double load; /* In this repeat. */
    struct wb_samples costs[WB_CONTENDERS], tables[WB_CONTENDERS], factors;
    struct wb_outcome auto_outcomes[PHASES][WB_MAX_REPEATS];
    struct wb_samples auto_loads[PHASES];
};

static double rate_of(const struct burst *burst, size_t phase) {
    return (double)burst->offers[phase].routes / burst->study->period;
}

static void plan(struct burst *burst, size_t first) {
    const struct wb_study *study = burst->study;
    double attach = study->sizes[0].measured.median, query = study->sizes[0].measured_for_query;

    burst->seconds = ceil(LOADS_IN_PERIOD * study->sizes[0].load);
    for (size_t i = 0; i < PHASES; i++) {
        double rate =
            i == BURST ? burst_share * fmax(attach, query) : quiet_share * fmin(attach, query);
        double routes = fmin(ceil(rate * study->period), MOST_PHASE_ROUTES);
        burst->offers[i] =
            (struct wb_offer){first, routes / burst->seconds, (size_t)routes, .in_real_time = true,
                              .cache_window = routes / study->period * WB_DEFAULT_CACHE_LIFE};
        first += (size_t)routes;
    }
}

/* A fixed mode is steady, so a sample of each rate is enough. */
static bool play_fixed(struct burst *burst, enum wb_contender contender, double *cost,
                       struct wb_error *err) {
    struct wb_player player = {burst->scene, contender};
    double tables = contender == WB_BY_RTR ? PHASES : 0;
    bool worked = wb_player_open(&player, err);

    *cost = tables * player.first_verdict;
    if (contender == WB_BY_RTR)
        burst->load = player.first_verdict;
    for (size_t i = 0; worked && i < PHASES; i++) {
        struct wb_offer offer = burst->offers[i];
        struct wb_outcome outcome;
        offer.seconds = SAMPLE_TRIALS * burst->study->trial_seconds;
        worked = wb_player_play(&player, &offer, &outcome, err);
        *cost += outcome.busy * (double)offer.routes;
    }
    wb_player_close(&player);
    wb_samples_add(&burst->costs[contender], *cost);
    wb_samples_add(&burst->tables[contender], tables);
    return worked;
}

/* Each load counts, also one that was begun in vain. So does each further period that the table
 * is held, as it does for rtr. */
static double tables_used(const struct burst *burst, const struct wb_player *player) {
    bool has_begun = wb_router_stats(player->router)->rtr_bytes_received != 0;
    return fmax(fmax(player->table_loads, has_begun), player->table_seconds / burst->seconds);
}

/* Its own loads may be slower than rtr's, since routes are judged meanwhile. */
static double table_cost(const struct burst *burst, const struct wb_player *player) {
    double synced = (double)wb_router_stats(player->router)->stages[WB_STAGE_SYNC].nanoseconds;

    return fmax(synced * 1e-9, player->table_loads * burst->load) +
           (tables_used(burst, player) - player->table_loads) * burst->load;
}

static bool play_auto(struct burst *burst, size_t repeat, double *cost, struct wb_error *err) {
    struct wb_player player = {burst->scene, WB_BY_AUTO, .auto_period = (uint32_t)burst->seconds};
    bool worked = wb_player_open(&player, err);
    double charged = 0;

    *cost = 0;
    for (size_t i = 0; worked && i < PHASES; i++) {
        struct wb_outcome *outcome = &burst->auto_outcomes[i][repeat];
        worked = wb_study_step(burst->study, burst->scene, "auto mode", repeat, err) &&
                 wb_player_play(&player, &burst->offers[i], outcome, err);
        double load = table_cost(burst, &player) - charged;
        wb_samples_add(&burst->auto_loads[i], load);
        charged += load;
        *cost += load + outcome->busy * (double)outcome->routes;
    }
    if (worked)
        wb_samples_add(&burst->tables[WB_BY_AUTO], tables_used(burst, &player));
    wb_samples_add(&burst->costs[WB_BY_AUTO], *cost);
    wb_player_close(&player);
    return worked;
}

static bool play_repeat(struct burst *burst, size_t repeat, struct wb_error *err) {
    const struct wb_offer *last = &burst->offers[PHASES - 1];
    double best = INFINITY, cost;

    plan(burst, last->first + last->routes);
    for (size_t i = 0; i < WB_COUNT(fixed_modes); i++) {
        if (!wb_study_step(burst->study, burst->scene, "a burst", repeat, err) ||
            !play_fixed(burst, fixed_modes[i], &cost, err))
            return false;
        best = fmin(best, cost);
    }
    if (!play_auto(burst, repeat, &cost, err))
        return false;
    wb_samples_add(&burst->factors, cost / best);
    return true;
}

static void add_rows(const struct burst *burst) {
    for (enum wb_contender contender = 0; contender < WB_CONTENDERS; contender++) {
        struct wb_spread cost = wb_samples_spread(&burst->costs[contender]);
        if (burst->costs[contender].count != 0)
            WB_SHEET_ADD(&burst->study->sheets[WB_SHEET_BURST],
                         {.text = wb_contender_names[contender]}, WB_SPREAD_CELLS(cost),
                         {wb_samples_spread(&burst->tables[contender]).median}, {rate_of(burst, 0)},
                         {rate_of(burst, BURST)});
    }
    for (size_t i = 0; i <= BURST; i++)
        wb_study_add_cost(burst->study, burst->scene, 0, WB_BY_AUTO, rate_of(burst, i),
                          burst->auto_outcomes[i], &burst->auto_loads[i]);
}

bool wb_study_burst(struct wb_study *study, const struct wb_scene *scene, struct wb_error *err) {
    struct burst burst = {study, scene};

    /* Without a crossover, no load is quiet on one side of it and a burst on the other. */
    if (!isnan(study->sizes[0].measured.median)) {
        for (size_t repeat = 0; repeat < study->repeats; repeat++)
            if (!play_repeat(&burst, repeat, err))
                return false;
        add_rows(&burst);
    }
    wb_study_add_target(study, "auto", "Auto on quiet-burst-quiet, times the best fixed mode",
                        wb_samples_spread(&burst.factors), WB_UNIT_NUMBER, most_cost_factor, false);
    return true;
}
