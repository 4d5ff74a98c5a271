/* One run of the benchmark: its settings, its results, and the experiments that fill them. */
#pragma once

#include "bench/crossover/model.h"
#include "bench/crossover/player.h"
#include "bench/crossover/testbed.h"
#include "bench/report/sheet.h"

enum {
    WB_MAX_REPEATS = 25,
    WB_MAX_SIZES = 4,
    WB_DEFAULT_CACHE_LIFE = 60, /* Seconds; the library's default. */
};

enum wb_study_sheet {
    WB_SHEET_TARGETS,
    WB_SHEET_CROSSOVERS,
    WB_SHEET_CROSSINGS,
    WB_SHEET_CONSTANTS,
    WB_SHEET_MODES,
    WB_SHEET_BURST,
    WB_SHEET_REVOCATION,
    WB_SHEET_CACHES,
    WB_SHEET_CROWDS,
    WB_SHEET_STAGES,
    WB_SHEET_COSTS,
    WB_SHEETS,
};

/* What the sweep finds at one size and round trip. */
struct wb_sweep_result {
    double m;
    struct wb_spread measured; /* The crossover of attach and rtr. */
    double measured_for_query;
    /* From the calibration alone. */
    double predicted, load, lookup, scan, a, b;
};

struct wb_study {
    bool quick;
    size_t repeats;
    double period, trial_seconds;
    const char *roa_source, *route_source; /* For the report. */

    struct wb_testbed testbed;
    struct wb_sweep_result sizes[WB_MAX_SIZES]; /* Largest first, with no delay. */
    size_t size_count;
    size_t verdicts, misjudged;
    struct wb_sheet sheets[WB_SHEETS];
    uint64_t began;
};

/* One figure's value in each repeat. */
struct wb_samples {
    double values[WB_MAX_REPEATS];
    size_t count;
};

/* A spread's three cells. */
#define WB_SPREAD_CELLS(spread)                                                                    \
    {(spread).median}, {(spread).least}, {                                                         \
        (spread).most                                                                              \
    }

/* study.c */
void wb_study_start(struct wb_study *study);
void wb_study_free(struct wb_study *study);
/* Shows progress. False once the user has interrupted. */
bool wb_study_step(const struct wb_study *study, const struct wb_scene *scene, const char *what,
                   size_t repeat, struct wb_error *err);
void wb_samples_add(struct wb_samples *samples, double value);
struct wb_spread wb_samples_spread(const struct wb_samples *samples);
/* The spread of one field over a row of outcomes. */
struct wb_spread wb_outcomes_spread(const struct wb_outcome *outcomes, size_t count, size_t offset);
#define WB_OUTCOMES(outcomes, count, field)                                                        \
    wb_outcomes_spread(outcomes, count, offsetof(struct wb_outcome, field))
/* A row of the costs, from an outcome and the time that the table took in each repeat. */
void wb_study_add_cost(struct wb_study *study, const struct wb_scene *scene, double round_trip,
                       enum wb_contender contender, double rate, const struct wb_outcome *outcomes,
                       const struct wb_samples *loads);
/* The goal is an upper bound, or with `at_least` a lower one. */
void wb_study_add_target(struct wb_study *study, const char *key, const char *figure,
                         struct wb_spread value, enum wb_unit unit, double goal, bool at_least);
/* Fits the model to all sizes, and sets the crossovers side by side. */
void wb_study_conclude(struct wb_study *study);

/* sweep.c: calibrates, then measures each fixed mode's cost against n. */
bool wb_study_sweep(struct wb_study *study, const struct wb_scene *scene, double round_trip,
                    struct wb_sweep_result *result, struct wb_error *err);

/* The rest run at the largest size. footprint.c: memory, first verdict and CPU. */
bool wb_study_footprint(struct wb_study *study, const struct wb_scene *scene, struct wb_error *err);
/* variations.c */
bool wb_study_caches(struct wb_study *study, const struct wb_scene *scene, struct wb_error *err);
bool wb_study_crowds(struct wb_study *study, const struct wb_scene *scene, struct wb_error *err);
/* burst.c: auto mode. It needs the first sweep's result. */
bool wb_study_burst(struct wb_study *study, const struct wb_scene *scene, struct wb_error *err);
/* revocation.c: on a small RP of its own. */
bool wb_study_revocation(struct wb_study *study, struct wb_error *err);

/* output.c */
void wb_study_put_text(const struct wb_study *study, struct wb_buffer *out);
void wb_study_put_json(const struct wb_study *study, struct wb_buffer *out);
bool wb_study_save(const struct wb_study *study, const char *folder, struct wb_error *err);
