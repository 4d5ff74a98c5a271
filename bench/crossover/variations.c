/* The cache's life and size, and the number of routers on one RP. Both run in real time. */
#include "bench/crossover/study.h"

#include "bench/lab/usage.h"

#include <math.h>
#include <pthread.h>

enum {
    RATE = 1000, /* Routes a second, for each router. */
    MOST_ROUTERS = 16,
    QUICK_ROUTERS = 4,
    CROWD_TRIALS = 8,
};

static const struct cache {
    uint32_t life, size;
} caches[] = {{1, 16384}, {60, 16384}, {60, 1024}, {60, 64}};

/* One router on a thread of its own. */
struct runner {
    struct wb_player player;
    struct wb_offer offer;
    struct wb_outcome outcome;
    struct wb_error err;
    pthread_t thread;
    bool started, worked;
};

static void *open_runner(void *user) {
    struct runner *runner = user;

    runner->worked = wb_player_open(&runner->player, &runner->err);
    return NULL;
}

static void *play_runner(void *user) {
    struct runner *runner = user;

    runner->worked =
        wb_player_play(&runner->player, &runner->offer, &runner->outcome, &runner->err);
    return NULL;
}

static bool run_together(struct runner *runners, size_t count, void *(*job)(void *),
                         struct wb_error *err) {
    bool worked = true;

    for (size_t i = 0; i < count; i++)
        runners[i].started = pthread_create(&runners[i].thread, NULL, job, &runners[i]) == 0;
    for (size_t i = 0; i < count; i++) {
        if (!runners[i].started)
            worked = wb_fail(err, NULL, "cannot start a thread");
        else if (pthread_join(runners[i].thread, NULL) != 0 || !runners[i].worked)
            worked = wb_fail(err, NULL, "%s", runners[i].err.cause);
    }
    return worked;
}

static void close_all(struct runner *runners, size_t count) {
    for (size_t i = 0; i < count; i++)
        wb_player_close(&runners[i].player);
}

static struct wb_offer steady_offer(size_t first, double rate, double seconds) {
    return (struct wb_offer){first, rate, 1 + (size_t)(rate * seconds), .in_real_time = true};
}

/* The caches run side by side, each for longer than the shortest life. */
bool wb_study_caches(struct wb_study *study, const struct wb_scene *scene, struct wb_error *err) {
    struct wb_outcome outcomes[WB_COUNT(caches)][WB_MAX_REPEATS];
    struct wb_samples bytes[WB_COUNT(caches)] = {0};
    double rate = RATE, seconds = study->quick ? 1.5 : 3;
    bool worked = true;

    for (size_t repeat = 0; worked && repeat < study->repeats; repeat++) {
        struct runner runners[WB_COUNT(caches)];
        for (size_t i = 0; i < WB_COUNT(caches); i++)
            runners[i] =
                (struct runner){{scene, WB_BY_ATTACH, caches[i].life, caches[i].size},
                                steady_offer(repeat * (size_t)(rate * seconds), rate, seconds)};
        worked = wb_study_step(study, scene, "caches", repeat, err) &&
                 run_together(runners, WB_COUNT(caches), open_runner, err) &&
                 run_together(runners, WB_COUNT(caches), play_runner, err);
        for (size_t i = 0; worked && i < WB_COUNT(caches); i++) {
            outcomes[i][repeat] = runners[i].outcome;
            wb_samples_add(&bytes[i],
                           (double)wb_router_stats(runners[i].player.router)->cache_bytes);
        }
        close_all(runners, WB_COUNT(caches));
    }
    for (size_t i = 0; worked && i < WB_COUNT(caches); i++) {
        struct wb_spread cost = WB_OUTCOMES(outcomes[i], study->repeats, busy);
        WB_SHEET_ADD(&study->sheets[WB_SHEET_CACHES], {caches[i].life}, {caches[i].size}, {rate},
                     {WB_OUTCOMES(outcomes[i], study->repeats, hit_share).median},
                     WB_SPREAD_CELLS(cost), {wb_samples_spread(&bytes[i]).median});
    }
    return worked;
}

static double rp_cpu_seconds(const struct wb_study *study) {
    return study->testbed.daemon != NULL ? wb_cpu_seconds_of(wb_child_pid(study->testbed.daemon))
                                         : NAN;
}

/* The routers start once, since each table takes long. Each plays in every repeat. */
static bool measure_crowd(struct wb_study *study, const struct wb_scene *scene,
                          enum wb_contender contender, size_t count, struct wb_error *err) {
    struct runner runners[MOST_ROUTERS];
    struct wb_samples starts = {0}, costs = {0}, tails = {0};
    size_t share = scene->traffic->routes.count / count;
    double cpu = rp_cpu_seconds(study);

    for (size_t i = 0; i < count; i++)
        runners[i] = (struct runner){
            {scene, contender}, steady_offer(i * share, RATE, CROWD_TRIALS * study->trial_seconds)};
    bool worked = run_together(runners, count, open_runner, err);
    for (size_t i = 0; i < count; i++)
        wb_samples_add(&starts, runners[i].player.first_verdict);
    for (size_t repeat = 0; worked && repeat < study->repeats; repeat++) {
        struct wb_outcome outcomes[MOST_ROUTERS];
        worked = wb_study_step(study, scene, "many routers", repeat, err) &&
                 run_together(runners, count, play_runner, err);
        for (size_t i = 0; i < count; i++) {
            outcomes[i] = runners[i].outcome;
            runners[i].offer.first += runners[i].offer.routes;
        }
        wb_samples_add(&costs, WB_OUTCOMES(outcomes, count, busy).median);
        wb_samples_add(&tails, WB_OUTCOMES(outcomes, count, p99).median);
    }
    struct wb_spread cost = wb_samples_spread(&costs);
    cpu = rp_cpu_seconds(study) - cpu;
    WB_SHEET_ADD(&study->sheets[WB_SHEET_CROWDS], {count}, {.text = wb_contender_names[contender]},
                 {RATE}, {wb_samples_spread(&starts).median}, WB_SPREAD_CELLS(cost),
                 {wb_samples_spread(&tails).median}, {cpu});
    close_all(runners, count);
    return worked;
}

bool wb_study_crowds(struct wb_study *study, const struct wb_scene *scene, struct wb_error *err) {
    static const enum wb_contender contenders[] = {WB_BY_RTR, WB_BY_ATTACH, WB_BY_QUERY};

    for (size_t count = 1; count <= (study->quick ? QUICK_ROUTERS : MOST_ROUTERS); count *= 4)
        for (size_t i = 0; i < WB_COUNT(contenders); i++)
            if (!measure_crowd(study, scene, contenders[i], count, err))
                return false;
    return true;
}
