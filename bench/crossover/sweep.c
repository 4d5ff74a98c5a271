/* Each repeat first calibrates, on routers and routes of its own and by the library's stage timers
 * alone. Then it sweeps n, by the player's stopwatch alone. */
#include "bench/crossover/study.h"

#include <math.h>

enum {
    FIXED = WB_BY_AUTO, /* The contenders before it. */
    LOWEST_DECADE = -4,
    HIGHEST_DECADE = 5,
    MAX_RATES = 2 * (HIGHEST_DECADE - LOWEST_DECADE) + 1,
    /* The trials that decide a crossover or its prediction are so many times as long. The
     * headline figure gets more, since a few large ROAs make up much of attach mode's cost. */
    CLOSE_LOOK = 4,
    CLOSEST_LOOK = 16,
};

static const double fitting_rates[] = {1, 2000, 4000, 8000, 16000};
static const double usual_period = 3600;

struct sweep {
    struct wb_study *study;
    const struct wb_scene *scene;
    double round_trip;
    double rates[MAX_RATES];
    size_t rate_count, next_route;

    struct wb_outcome alone[FIXED][WB_MAX_REPEATS];
    struct wb_samples syncs, a, b;

    struct wb_outcome outcomes[FIXED][MAX_RATES][WB_MAX_REPEATS];
    struct wb_samples loads;
};

static bool takes_part(const struct sweep *sweep, enum wb_contender contender) {
    return sweep->round_trip == 0 ||
           (contender != WB_BY_SCAN && contender != WB_BY_ATTACH_UNCACHED);
}

static bool is_headline(const struct sweep *sweep) {
    return sweep->round_trip == 0 && sweep->study->size_count == 0;
}

static double long_trial(const struct sweep *sweep, enum wb_contender contender) {
    return is_headline(sweep) && contender == WB_BY_ATTACH ? CLOSEST_LOOK : CLOSE_LOOK;
}

static struct wb_offer offer_at(const struct sweep *sweep, double rate, double trials) {
    return (struct wb_offer){.first = sweep->next_route,
                             .rate = rate,
                             .routes = sweep->scene->traffic->routes.count,
                             .seconds = trials * sweep->study->trial_seconds,
                             .cache_window = rate * WB_DEFAULT_CACHE_LIFE};
}

static double staged_time(const struct wb_outcome *outcome) {
    double total = 0;

    for (size_t stage = WB_STAGE_LOOKUP; stage < WB_STAGE_COUNT; stage++)
        total += outcome->stages[stage];
    return total;
}

static bool fit_attach(struct sweep *sweep, struct wb_player *player, struct wb_error *err) {
    double times[WB_COUNT(fitting_rates)];
    struct wb_outcome outcome;
    struct wb_model model;

    for (size_t i = 0; i < WB_COUNT(fitting_rates); i++) {
        struct wb_offer offer = offer_at(sweep, fitting_rates[i], 1);
        if (!wb_player_play(player, &offer, &outcome, err))
            return false;
        times[i] = staged_time(&outcome);
    }
    wb_model_fit_attach(&model, fitting_rates, times, WB_COUNT(times));
    wb_samples_add(&sweep->a, model.a);
    wb_samples_add(&sweep->b, model.b);
    return true;
}

/* At this rate each route comes alone, and finds the cache empty. */
static bool time_stages(struct sweep *sweep, enum wb_contender contender, size_t repeat,
                        struct wb_error *err) {
    struct wb_player player = {sweep->scene, contender};
    struct wb_offer offer =
        offer_at(sweep, 1.0 / WB_DEFAULT_CACHE_LIFE, long_trial(sweep, contender));
    bool worked = wb_player_open(&player, err) &&
                  wb_player_play(&player, &offer, &sweep->alone[contender][repeat], err) &&
                  (contender != WB_BY_ATTACH_UNCACHED || fit_attach(sweep, &player, err));

    if (worked && contender == WB_BY_RTR)
        wb_samples_add(&sweep->syncs,
                       (double)wb_router_stats(player.router)->stages[WB_STAGE_SYNC].nanoseconds *
                           1e-9);
    wb_player_close(&player);
    return worked;
}

struct cache_use {
    const struct wb_traffic *traffic;
    enum wb_contender contender;
};

static double miss_share(const void *user, double rate) {
    const struct cache_use *use = user;

    if (use->contender == WB_BY_ATTACH_UNCACHED)
        return 1;
    return wb_traffic_miss_share(use->traffic,
                                 use->contender == WB_BY_QUERY ? WB_KEY_PREFIX : WB_KEY_ROA,
                                 rate * WB_DEFAULT_CACHE_LIFE);
}

static struct wb_stage_times times_of(const struct sweep *sweep, enum wb_contender contender,
                                      size_t repeat) {
    const struct wb_outcome *remote = &sweep->alone[contender][repeat];

    return (struct wb_stage_times){.load = sweep->syncs.values[repeat],
                                   .lookup = staged_time(&sweep->alone[WB_BY_RTR][repeat]),
                                   .miss = staged_time(remote),
                                   .hit = remote->stages[WB_STAGE_COMPARE]};
}

static double predict(const struct sweep *sweep, enum wb_contender contender) {
    struct cache_use use = {sweep->scene->traffic, contender};
    struct wb_samples rates = {0};

    for (size_t repeat = 0; repeat < sweep->study->repeats; repeat++) {
        struct wb_stage_times times = times_of(sweep, contender, repeat);
        wb_samples_add(&rates, wb_model_predict(&times, sweep->study->period, miss_share, &use));
    }
    return wb_samples_spread(&rates).median;
}

static bool calibrate(struct sweep *sweep, size_t repeat, struct wb_error *err) {
    for (enum wb_contender contender = 0; contender < (enum wb_contender)FIXED; contender++)
        if (takes_part(sweep, contender) &&
            !(wb_study_step(sweep->study, sweep->scene, "stage timings", repeat, err) &&
              time_stages(sweep, contender, repeat, err)))
            return false;
    sweep->next_route += sweep->alone[WB_BY_ATTACH][repeat].routes;
    return true;
}

/* The modes take turns at each rate, from the same route on, so that drift hits them alike. */
static bool play_rate(struct sweep *sweep, struct wb_player *players, size_t step, size_t repeat,
                      struct wb_error *err) {
    struct wb_offer offer = offer_at(sweep, sweep->rates[step], 1);
    const char *what = wb_lab_text(sweep->study->testbed.lab, "round trip %g ms, n = %.3g",
                                   sweep->round_trip * 1e3, offer.rate);

    for (size_t i = 0; i < FIXED; i++)
        if (players[i].router != NULL &&
            !(wb_study_step(sweep->study, sweep->scene, what, repeat, err) &&
              wb_player_play(&players[i], &offer, &sweep->outcomes[i][step][repeat], err)))
            return false;
    sweep->next_route += sweep->outcomes[WB_BY_ATTACH][step][repeat].routes;
    return true;
}

/* What a period's routes cost beyond their lookups in the table. */
static double extra_cost(const struct sweep *sweep, enum wb_contender contender, size_t step,
                         size_t repeat) {
    return sweep->rates[step] * sweep->study->period *
           (sweep->outcomes[contender][step][repeat].busy -
            sweep->outcomes[WB_BY_RTR][step][repeat].busy);
}

/* Measures the rates on either side of the crossing again, for longer, until both have been. */
static bool look_closer(struct sweep *sweep, struct wb_player *player, size_t repeat,
                        struct wb_error *err) {
    bool is_close[MAX_RATES] = {0};

    for (;;) {
        size_t step = 0;
        while (step < sweep->rate_count &&
               extra_cost(sweep, player->contender, step, repeat) < sweep->loads.values[repeat])
            step++;
        if (step > 0 && (step == sweep->rate_count || is_close[step]))
            step--;
        if (is_close[step])
            return true;
        is_close[step] = true;
        struct wb_offer offer =
            offer_at(sweep, sweep->rates[step], long_trial(sweep, player->contender));
        struct wb_outcome *outcome = &sweep->outcomes[player->contender][step][repeat];
        if (!wb_study_step(sweep->study, sweep->scene, "a crossing", repeat, err) ||
            !wb_player_play(player, &offer, outcome, err))
            return false;
        sweep->next_route += outcome->routes;
    }
}

static bool measure(struct sweep *sweep, size_t repeat, struct wb_error *err) {
    struct wb_player players[FIXED];
    bool worked = true;

    for (size_t i = 0; i < FIXED; i++) {
        players[i] = (struct wb_player){sweep->scene, (enum wb_contender)i};
        worked = worked &&
                 (!takes_part(sweep, players[i].contender) || wb_player_open(&players[i], err));
    }
    wb_samples_add(&sweep->loads, players[WB_BY_RTR].first_verdict);
    for (size_t step = 0; worked && step < sweep->rate_count; step++)
        worked = play_rate(sweep, players, step, repeat, err);
    for (size_t i = WB_BY_ATTACH; worked && i <= WB_BY_QUERY; i++)
        worked = players[i].router == NULL || look_closer(sweep, &players[i], repeat, err);
    for (size_t i = 0; i < FIXED; i++)
        wb_player_close(&players[i]);
    return worked;
}

static struct wb_spread add_crossing(const struct sweep *sweep, enum wb_contender contender) {
    struct wb_study *study = sweep->study;
    struct wb_samples crossings = {0};
    size_t starts_cheaper = 0;

    for (size_t repeat = 0; repeat < study->repeats; repeat++) {
        double extra[MAX_RATES] = {0}, load = sweep->loads.values[repeat];
        for (size_t i = 0; i < sweep->rate_count; i++)
            extra[i] = extra_cost(sweep, contender, i, repeat);
        wb_samples_add(&crossings, wb_model_crossing(sweep->rates, extra, sweep->rate_count, load));
        starts_cheaper += extra[0] < load;
    }
    struct wb_spread crossing = wb_samples_spread(&crossings);
    const char *note = 2 * starts_cheaper > study->repeats ? "no crossing: always cheaper than rtr"
                                                           : "no crossing: never cheaper than rtr";
    WB_SHEET_ADD(&study->sheets[WB_SHEET_CROSSINGS], {wb_vrp_table_count(sweep->scene->table)},
                 {sweep->round_trip}, {.text = wb_contender_names[contender]},
                 WB_SPREAD_CELLS(crossing), {predict(sweep, contender)},
                 {.text = isnan(crossing.median) ? note : ""});
    return crossing;
}

static void add_stages(const struct sweep *sweep, enum wb_contender contender) {
    const struct wb_outcome *alone = sweep->alone[contender];
    size_t count = sweep->study->repeats;
    struct wb_samples untimed = {0};

    for (size_t i = 0; i < count; i++)
        wb_samples_add(&untimed, alone[i].busy - staged_time(&alone[i]));
    WB_SHEET_ADD(&sweep->study->sheets[WB_SHEET_STAGES], {wb_vrp_table_count(sweep->scene->table)},
                 {sweep->round_trip}, {.text = wb_contender_names[contender]},
                 {contender == WB_BY_RTR ? wb_samples_spread(&sweep->syncs).median : 0},
                 {WB_OUTCOMES(alone, count, stages[WB_STAGE_LOOKUP]).median},
                 {WB_OUTCOMES(alone, count, stages[WB_STAGE_COMPARE]).median},
                 {WB_OUTCOMES(alone, count, stages[WB_STAGE_REQUEST]).median},
                 {WB_OUTCOMES(alone, count, stages[WB_STAGE_REPLY]).median},
                 {WB_OUTCOMES(alone, count, stages[WB_STAGE_SIGNATURE]).median},
                 {wb_samples_spread(&untimed).median});
}

static void add_costs(const struct sweep *sweep, enum wb_contender contender) {
    static const struct wb_samples no_loads = {0};
    bool has_table = contender == WB_BY_RTR || contender == WB_BY_SCAN;

    for (size_t i = 0; i < sweep->rate_count; i++)
        wb_study_add_cost(sweep->study, sweep->scene, sweep->round_trip, contender, sweep->rates[i],
                          sweep->outcomes[contender][i], has_table ? &sweep->loads : &no_loads);
}

static struct wb_sweep_result conclude(const struct sweep *sweep) {
    struct wb_samples lookups = {0};
    struct wb_sweep_result result = {
        .m = (double)wb_vrp_table_count(sweep->scene->table),
        .predicted = predict(sweep, WB_BY_ATTACH),
        .load = wb_samples_spread(&sweep->syncs).median,
        .scan = WB_OUTCOMES(sweep->alone[WB_BY_SCAN], sweep->study->repeats, busy).median,
        .a = wb_samples_spread(&sweep->a).median,
        .b = wb_samples_spread(&sweep->b).median,
    };

    for (size_t repeat = 0; repeat < sweep->study->repeats; repeat++)
        wb_samples_add(&lookups, staged_time(&sweep->alone[WB_BY_RTR][repeat]));
    result.lookup = wb_samples_spread(&lookups).median;
    for (enum wb_contender contender = 0; contender < (enum wb_contender)FIXED; contender++) {
        if (!takes_part(sweep, contender))
            continue;
        add_costs(sweep, contender);
        if (contender != WB_BY_SCAN && contender != WB_BY_ATTACH_UNCACHED)
            add_stages(sweep, contender);
        if (contender == WB_BY_ATTACH)
            result.measured = add_crossing(sweep, contender);
        else if (contender == WB_BY_QUERY)
            result.measured_for_query = add_crossing(sweep, contender).median;
        else if (contender == WB_BY_ATTACH_UNCACHED)
            add_crossing(sweep, contender);
    }
    return result;
}

/* The rates owe nothing to the prediction. A longer period has lower crossovers. */
static void choose_rates(struct sweep *sweep) {
    const struct wb_study *study = sweep->study;
    double lowest = LOWEST_DECADE + round(log10(usual_period / study->period));
    double step = is_headline(sweep) && !study->quick ? 0.5 : 1;

    for (size_t i = 0; i < MAX_RATES && lowest + (double)i * step <= HIGHEST_DECADE; i++)
        sweep->rates[sweep->rate_count++] = pow(10, lowest + (double)i * step);
}

bool wb_study_sweep(struct wb_study *study, const struct wb_scene *scene, double round_trip,
                    struct wb_sweep_result *result, struct wb_error *err) {
    struct sweep *sweep = WB_NEW(struct sweep);
    bool worked = true;

    sweep->study = study;
    sweep->scene = scene;
    sweep->round_trip = round_trip;
    choose_rates(sweep);
    for (size_t repeat = 0; worked && repeat < study->repeats; repeat++)
        worked = calibrate(sweep, repeat, err) && measure(sweep, repeat, err);
    if (worked)
        *result = conclude(sweep);
    free(sweep);
    return worked;
}
