/* What a router's parts share: one pollable descriptor for all their sockets and timers, the
 * time, the figures, and the way to the host's callbacks. */
#pragma once

#include "base/buffer.h"
#include "base/clock.h"
#include "base/prefix.h"
#include "router-ext/waybill.h"

/* With more changed prefixes and AS numbers than this, the host is told "all". */
enum {
    WB_MAX_CHANGES = 65536
};

/* Routes to judge again. Empty when zeroed. */
struct wb_changes {
    bool all;
    struct wb_buffer prefixes, ases;
};

struct wb_context {
    struct wb_router_config config; /* With the defaults filled in, and without its texts. */
    struct wb_router_stats stats;
    struct wb_changes changes;      /* Not yet told. */
    uint64_t now;                   /* Monotonic nanoseconds, as of this turn or call. */
    int64_t time_of_day;            /* wb_now(), likewise. */
    uint64_t tick;                  /* wb_tick() when the two were read. */
    unsigned steps[WB_STAGE_COUNT]; /* Of this turn, for wb_context_start_step(). */
    int epoll, timer;
    int bell;       /* An eventfd, by which other threads ask for a turn. */
    uint64_t alarm; /* When the timer goes off; UINT64_MAX if it is not set. */
};

/* A socket that the context watches. */
struct wb_watch {
    uint32_t wanted, ready; /* epoll's events. Its owner clears `ready`. */
};

/* Close it whatever the result. */
bool wb_context_open(struct wb_context *context, struct wb_error *err);
void wb_context_close(struct wb_context *context);

/* Starts a turn: marks the watches that are ready, and sets `now`. Returns whether any was. */
bool wb_context_poll(struct wb_context *context, bool wait);
/* Between turns: brings `now` up to date, to within a tick. */
void wb_context_catch_up(struct wb_context *context);
/* `events` of 0 ends the watch. */
bool wb_context_watch(struct wb_context *context, int socket, struct wb_watch *watch,
                      uint32_t events);
/* Asks for a turn by then. The wish holds only until the next turn. */
void wb_context_wake_at(struct wb_context *context, uint64_t when);
/* Whether `when` has come; if not, asks for a turn then. */
bool wb_context_is_due(struct wb_context *context, uint64_t when);
uint64_t wb_context_timeout(const struct wb_context *context);

/* Adds the time since `start` to a stage, and returns the time now. */
uint64_t wb_context_time(struct wb_context *context, enum wb_stage stage, uint64_t start,
                         uint64_t count);

/* Times a step that takes hardly longer than reading the clock. Each step is counted, and the first
 * of a turn are all timed. In a burst only a sample is, and stands for the rest. */
struct wb_stopwatch {
    uint64_t start;
    unsigned weight;
};
struct wb_stopwatch wb_context_start_step(struct wb_context *context, enum wb_stage stage);
/* Returns the time that it has added to the stage. The watch runs on, for a next step. */
uint64_t wb_context_end_step(struct wb_context *context, enum wb_stage stage,
                             struct wb_stopwatch *watch);

void wb_context_tell(struct wb_context *context, enum wb_event_kind kind, const char *format, ...)
    WB_PRINTF(3, 4);
/* Calls on_change, if there is anything to tell. */
void wb_context_tell_changes(struct wb_context *context);

void wb_changes_add_prefix(struct wb_changes *changes, const struct wb_prefix *prefix);
void wb_changes_add_as(struct wb_changes *changes, uint32_t asn);
bool wb_changes_any(const struct wb_changes *changes);
/* Leaves `from` empty. */
void wb_changes_move(struct wb_changes *into, struct wb_changes *from);
void wb_changes_free(struct wb_changes *changes);

void wb_ring(int bell);
/* Replaces each byte that is not printable ASCII, so that a server's text cannot forge a line. */
void wb_make_printable(char *text);
