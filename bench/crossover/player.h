/* A router that is offered routes at a fixed rate, and timed from outside libwaybill. */
#pragma once

#include "bench/crossover/traffic.h"
#include "router-ext/waybill.h"

enum wb_contender {
    WB_BY_RTR,
    WB_BY_ATTACH,
    WB_BY_ATTACH_UNCACHED,
    WB_BY_QUERY,
    WB_BY_SCAN, /* The paper's linear scan, which is no mode of the product. */
    WB_BY_AUTO,
    WB_CONTENDERS,
};

extern const char *const wb_contender_names[WB_CONTENDERS];

/* What a player plays against. All is borrowed. */
struct wb_scene {
    const char *rtr, *query;
    const struct wb_vrp_table *table;
    struct wb_traffic *traffic;
};

/* Fill the first fields, with 0 for the library's defaults, and open it. It must not move. */
struct wb_player {
    const struct wb_scene *scene;
    enum wb_contender contender;
    uint32_t cache_ttl, cache_size, auto_period;

    struct wb_router_config config;
    struct wb_router *router;
    double first_verdict; /* Seconds from the router's start. */
    bool told_of_change;
    /* How often auto mode took to the table, and for how many seconds in all. */
    unsigned table_loads;
    double table_seconds;
    uint64_t table_since;
};

struct wb_offer {
    size_t first; /* Of the traffic's routes, which wrap round. */
    double rate;  /* May be infinite. */
    size_t routes;
    double seconds;      /* Unless 0, offers end after this long, though not before a few. */
    bool in_real_time;   /* Otherwise idle time is cut short. */
    double cache_window; /* Unless 0, the cache is emptied at first and after so many routes. */
};

/* Times are seconds. The figures from `busy` on are for one route. */
struct wb_outcome {
    size_t routes;
    double elapsed;
    double p50, p90, p99;
    double hit_share;
    double busy; /* While at least one route lacked its verdict. */
    double cpu;  /* The thread's, in that time. */
    double stages[WB_STAGE_COUNT];
    double bytes, round_trips; /* To and from the RP. */
};

/* Starts the router and waits for its first verdict. Close the player whatever the result. */
bool wb_player_open(struct wb_player *player, struct wb_error *err);
void wb_player_close(struct wb_player *player);
/* Marks the routes that get a wrong verdict, and fails if one gets none. */
bool wb_player_play(struct wb_player *player, const struct wb_offer *offer, struct wb_outcome *out,
                    struct wb_error *err);
/* One blocking verdict, unchecked. */
enum wb_origin_state wb_player_judge(struct wb_player *player,
                                     const struct wb_announcement *announced);
/* Lets the router work, after waiting at most so long for it to have any. */
void wb_player_turn(struct wb_player *player, double seconds);

double wb_thread_cpu_seconds(void);
double wb_seconds_since(uint64_t monotonic_ns);
