/* The measurements of `waybill bench peers`, all on one twin served by HTTPS on loopback. */
#pragma once

#include "bench/forge/https.h"
#include "bench/forge/twin.h"
#include "bench/lab/lab.h"

enum {
    WB_PEER_SECONDS = 7200
};

struct wb_arena {
    struct wb_lab *lab;
    struct wb_https_server *https;
    struct wb_forge *forge;
    struct wb_twin twin;
};

struct wb_run_cost {
    double seconds, cpu_seconds;
    double memory_bytes; /* NAN if the run ended before the first sample. */
};

struct wb_contender {
    const char *name, *program;
    /* Fills `argv`, and returns the path of the CSV that the run will write, or NULL. */
    const char *(*prepare)(const struct wb_arena *arena, const char *folder, const char **argv,
                           struct wb_error *err);
};

/* Waybill comes first. A NULL name ends the table. */
extern const struct wb_contender wb_contenders[];

/* One run, on the cache that earlier ones left. It fails unless the VRPs are exactly the twin's. */
bool wb_contender_run(const struct wb_contender *contender, const struct wb_arena *arena,
                      struct wb_run_cost *out, struct wb_error *err);

/* Medians of a few tries, but for the memory. */
struct wb_daemon_cost {
    double restart_seconds, refresh_cpu_seconds, change_seconds;
    double memory_bytes; /* The peak, from a cold start through every refresh and change. */
};

/* It adds ROAs to the twin, so it comes last. */
bool wb_daemon_measure(const struct wb_arena *arena, struct wb_daemon_cost *out,
                       struct wb_error *err);
