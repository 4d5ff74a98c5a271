/* Asks the best query server, many questions at a time, and follows its pushes. Questions that
 * are open when a server fails go to the next. It owns the cache, and drops it on every push and
 * whenever it may have missed one. */
#pragma once

#include "base/spares.h"
#include "roa-attach/cache.h"
#include "roa-attach/query.h"
#include "router-ext/lib/aspa.h"
#include "router-ext/lib/key_ring.h"
#include "router-ext/lib/pool.h"

enum {
    WB_MAX_ASK_ATTEMPTS = 4,
    WB_MISSED_HEARTBEATS = 3,
};

/* The first member of whatever waits for an answer. */
struct wb_waiter {
    struct wb_waiter *next;
};

/* What a question is known by, in the cache and among the open ones. */
struct wb_question_key {
    uint8_t bytes[1 + WB_SHA256_SIZE];
};

struct wb_answer {
    const struct wb_query_request *request;
    uint32_t hash;             /* Of the request's key. */
    uint8_t status;            /* NO_DATA if no server answered. */
    struct wb_cursor body;     /* Well formed, if the status is OK. */
    int64_t first_expiry;      /* Of anything in the body. */
    struct wb_cursor file;     /* As given with the question. */
    struct wb_waiter *waiters; /* In the order in which they asked. */
};

/* The ASPAs are fetched whole, once they are wanted, and again when they change. */
struct wb_aspa_copy {
    struct wb_aspa_set set, next;
    bool wanted, held, stale, loading;
    int64_t good_until;
    uint64_t awaited_until;      /* 0 unless routes are waiting for them. */
    char refusal[WB_CAUSE_SIZE]; /* Why the server's could not be used; else "". */
};

struct wb_query_client {
    struct wb_pool pool;
    void (*on_answer)(void *user, const struct wb_answer *answer);
    /* False, with the cause, fails the server that gave the answer. */
    bool (*vet)(void *user, const struct wb_query_request *request,
                const struct wb_query_frame *frame, struct wb_error *err);
    void *user;

    struct wb_cache cache;
    struct wb_aspa_copy aspas;
    struct wb_key_ring keys;
    struct wb_query_state state; /* Of the server in use, or of the last one. */
    int64_t clock_offset;        /* Its clock less ours. */
    struct wb_changes changes;   /* To origins. The router takes these. */
    bool has_served;
    uint64_t expires_at; /* While there is no server; else 0. */

    struct wb_ask *first, *last;
    struct wb_index open_asks;
    struct wb_question_key last_bytes;
    struct wb_cache_key last_key; /* Borrows `last_bytes`. */
    struct wb_spares spare_asks;
    size_t held_bytes; /* Of the files that open questions keep. */
    uint32_t next_id;
    uint64_t waiting_since; /* For the next answer; 0 if none is due. */
};

void wb_query_client_init(struct wb_query_client *client, struct wb_context *context);
/* Tells no waiter. */
void wb_query_client_close(struct wb_query_client *client);
void wb_query_client_run(struct wb_query_client *client);
void wb_query_client_flush(struct wb_query_client *client);

/* Joins the same question if it is open. `file` is kept for the answer, and may be empty. False
 * means out of memory. */
bool wb_query_client_ask(struct wb_query_client *client, const struct wb_query_request *request,
                         struct wb_cursor file, struct wb_waiter *waiter);

bool wb_query_client_is_asking(const struct wb_query_client *client,
                               const struct wb_query_request *request);

/* Has the ASPAs fetched from now on. True while a route should wait for them. */
bool wb_query_client_awaits_aspas(struct wb_query_client *client);

/* `value` is borrowed until the client next runs. */
bool wb_query_client_recall(struct wb_query_client *client, const struct wb_query_request *request,
                            struct wb_cursor *value);
/* Caches what was made of an answer, but not past its first expiry. */
void wb_query_client_remember(struct wb_query_client *client, const struct wb_answer *answer,
                              struct wb_cursor value);
/* One of the server's expiries, by our clock. */
int64_t wb_query_client_local_time(const struct wb_query_client *client, int64_t expires);

/* For query_session.c: takes the answer to the oldest question. */
bool wb_query_client_take_answer(struct wb_query_client *client, const struct wb_query_frame *frame,
                                 struct wb_error *err);
/* For query_session.c: the pool has another server in use, which has told `state`, or none. */
void wb_query_client_use(struct wb_query_client *client, const struct wb_query_state *state);
extern const struct wb_protocol wb_query_client_protocol;
