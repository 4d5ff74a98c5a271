/* The inside of a router. router.c holds its life and its turns, settings.c its settings, modes.c
 * the choice of where verdicts come from, and requests.c the requests that have to wait. */
#pragma once

#include "roa-attach/origin_scheme.h"
#include "router-ext/lib/crossover.h"
#include "router-ext/lib/query_client.h"
#include "router-ext/lib/rtr_client.h"

/* Judging and attaching each have this much room, so that neither waits for the other. */
enum {
    WB_MAX_PENDING = 4096,
    WB_MAX_PENDING_BYTES = 1 << 20, /* Of the attributes and paths that pending requests keep. */
};

enum {
    WB_MAX_PATH_LENGTH = 32768 /* More than an UPDATE can hold, even of two-byte numbers. */
};

/* One call to judge or to attach. It lives on the caller's stack until it has to wait. */
struct wb_request {
    struct wb_waiter waiter;
    struct wb_request *older, *newer; /* In its queue. */
    bool attaches;
    bool is_late;          /* Its callback has been called, though it still waits for its answer. */
    struct wb_route route; /* Only a request to attach keeps the attribute. */
    struct wb_prefix prefix;
    size_t kept_bytes;
    void *user;
    wb_verdict_fn *on_verdict;
    wb_attachment_fn *on_attachment;

    bool has_roa; /* One that is still worth following up. */
    uint8_t hash[WB_SHA256_SIZE];
    enum wb_evidence evidence;
    size_t budget;
    uint64_t deadline;

    /* What a scheme's attached evidence says, in case no server gives any. */
    bool has_attached;
    struct wb_ruling attached;
};

/* Zero unless a scheme is on. */
struct wb_evidence_checker {
    const struct wb_origin_scheme *scheme;
    void *state;
    /* The server's set from which evidence last came. */
    bool has_heard;
    uint64_t session;
    uint32_t sequence;
    uint32_t last_excused; /* The last question sent before the newest evidence was seen. */
};

struct wb_request_queue {
    struct wb_request *oldest, *newest;
    size_t count, kept_bytes;
};

/* What a request does next. */
struct wb_step {
    enum {
        WB_STEP_DONE,
        WB_STEP_ASK,
        WB_STEP_WAIT, /* For the table or the ASPAs. */
    } kind;
    struct wb_query_request question;
    struct wb_cursor file;
};

/* Where a request that is done leaves its result. */
struct wb_result {
    struct wb_verdict verdict;
    struct wb_attachment attachment;
    struct wb_buffer value;
    char cause[WB_MESSAGE_SIZE];
};

struct wb_router {
    struct wb_context context;
    struct wb_rtr_client rtr;
    struct wb_query_client query;
    struct wb_evidence_checker checker;

    enum wb_mode active; /* Never auto. */
    struct wb_crossover model;
    struct wb_workload workload;
    uint64_t judging_asks; /* Round trips that were for verdicts, not for attaching. */
    uint64_t counted_asks, counted_judging_asks, counted_wire_time;
    bool needs_query; /* To attach or for ASPAs, whatever the mode. */
    bool was_ready, query_was_ready, heard_pushes, gave_unverified, told_no_roas;

    struct wb_request_queue judging, attaching, late;
    struct wb_waiter *parked, **parked_end;
    struct wb_spares spare_requests;
    struct wb_buffer verified;
    struct wb_result returned, called_back, awaited;

    bool in_turn, turn_requested;
    bool awaited_came; /* Changes are then held until the blocking call has returned. */
    uint64_t last_turn;
};

/* router.c */
void wb_router_request_turn(struct wb_router *router);

/* settings.c: copies a host's struct that starts with its size into the zeroed `out`. False if it
 * is shorter than `least`, or sets a field that this version lacks. */
bool wb_read_sized(const void *given, void *out, size_t size, size_t least);
/* Writes an error for the host, unless `error` is NULL. Always returns false. */
bool wb_report_to_host(const struct wb_error *err, char error[WB_MESSAGE_SIZE]);

/* modes.c: follows the settings, the RPs and the load, and passes changes on. */
void wb_modes_enable_clients(struct wb_router *router);
void wb_modes_settle(struct wb_router *router);
/* Whether queries have failed, but a table that will take over is on its way. */
bool wb_modes_awaits_table(const struct wb_router *router);
bool wb_modes_is_ready(const struct wb_router *router);

/* requests.c: copies a host's route into the zeroed `route`, and checks all but its path. */
bool wb_read_route(const struct wb_route *given, struct wb_route *route, struct wb_prefix *prefix);
void wb_pending_take_answer(void *user, const struct wb_answer *received);
/* Tries the parked ones again, and ends the attachments that are late. */
void wb_pending_run(struct wb_router *router);
void wb_pending_free(struct wb_router *router);

/* evidence.c: opens the scheme that `config` names into the zeroed `out`. */
bool wb_evidence_open(const struct wb_router *router, const struct wb_router_config *config,
                      struct wb_evidence_checker *out, struct wb_error *err);
void wb_evidence_close(struct wb_evidence_checker *checker);
enum wb_origin_check wb_evidence_check(struct wb_router *router, struct wb_cursor evidence,
                                       struct wb_ruling *ruling, struct wb_error *err);
/* Checks the scheme's first record in an attribute. */
enum wb_evidence wb_evidence_read(struct wb_router *router, struct wb_cursor attribute,
                                  struct wb_ruling *ruling);
struct wb_step wb_evidence_step(const struct wb_router *router, const struct wb_request *request);
/* Finds cached evidence that is still good. */
bool wb_evidence_recall(struct wb_router *router, const struct wb_request *request,
                        struct wb_cursor *evidence, struct wb_ruling *ruling);
/* Whether the server has a set that it has given no evidence from, so that what is attached to a
 * route may be superseded without our knowing. */
bool wb_evidence_is_behind(const struct wb_router *router);
/* Fails a server whose evidence is missing, bad or old, so that the next one is asked. TOO_LARGE
 * fails none: a CA can bring it about, and could then take every server out. */
bool wb_evidence_vet(void *user, const struct wb_query_request *request,
                     const struct wb_query_frame *frame, struct wb_error *err);

/* judging.c and attaching.c: the steps of each kind of request. */
struct wb_step wb_judging_begin(struct wb_router *router, struct wb_request *request,
                                struct wb_cursor attribute, struct wb_result *result);
struct wb_step wb_judging_resume(struct wb_router *router, struct wb_request *request,
                                 const struct wb_answer *answer, struct wb_result *result);
void wb_judging_give_up(struct wb_router *router, const struct wb_request *request,
                        const char *cause, struct wb_result *result);
/* Step 4, once for all who wait: makes a KEY answer's body the VRPs that its ROA proves. A ROA
 * that the key does not verify gets the status MALFORMED. */
void wb_judging_verify(struct wb_router *router, struct wb_answer *answer);

struct wb_step wb_attaching_begin(struct wb_router *router, struct wb_request *request,
                                  struct wb_result *result);
struct wb_step wb_attaching_resume(struct wb_router *router, struct wb_request *request,
                                   const struct wb_answer *answer, struct wb_result *result);
/* Sends the hash if that is known by now. */
void wb_attaching_give_up(struct wb_router *router, const struct wb_request *request,
                          struct wb_result *result);

static inline struct wb_step wb_step_about_roa(uint8_t type, const struct wb_request *request) {
    struct wb_step step = {.kind = WB_STEP_ASK, .question.type = type};

    memcpy(step.question.hash, request->hash, sizeof request->hash);
    return step;
}
