/* The steps from a route to its verdict. In attach mode they are the paper's 4 to 7. An attachment
 * can end them early with "valid"; every other outcome goes on to the query. A scheme's evidence
 * takes the place of both, since it alone needs no trust in the query server. */
#include "router-ext/lib/router.h"

#include "roa-attach/receiver.h"

#include <stdio.h>

/* An RP that is up but gave no answer is asked again after this long. */
enum {
    UNANSWERED_SECONDS = 60
};

static const struct wb_step done = {.kind = WB_STEP_DONE}, must_wait = {.kind = WB_STEP_WAIT};

static void leave_unverified(struct wb_router *router, const struct wb_pool *pool,
                             const char *cause, struct wb_result *result) {
    if (wb_pool_is_down(pool)) {
        wb_pool_explain(pool, result->cause);
    } else {
        snprintf(result->cause, sizeof result->cause, "%s", cause);
        result->verdict.expires = WB_MIN(result->verdict.expires, wb_now() + UNANSWERED_SECONDS);
    }
    result->verdict.cause = result->cause;
    router->gave_unverified = true;
}

static void judge_path(struct wb_router *router, const struct wb_route *route,
                       struct wb_result *result) {
    const struct wb_query_client *query = &router->query;
    struct wb_verdict *verdict = &result->verdict;

    if (query->aspas.held) {
        struct wb_path_ruling ruling = wb_aspa_verify(&query->aspas.set, route);
        int64_t expires = wb_query_client_local_time(query, ruling.expires);
        /* A server that is connected would have pushed an ASPA's end. */
        if (query->pool.active != NULL || expires >= wb_now()) {
            verdict->path = ruling.state;
            verdict->path_customer = ruling.customer;
            verdict->path_provider = ruling.provider;
            verdict->expires = WB_MIN(verdict->expires, expires);
            return;
        }
    }
    verdict->path = WB_PATH_UNVERIFIED;
    if (verdict->origin != WB_ORIGIN_UNVERIFIED)
        leave_unverified(router, &query->pool,
                         query->aspas.refusal[0] ? query->aspas.refusal : "no ASPAs are at hand",
                         result);
}

static void finish(struct wb_router *router, const struct wb_request *request,
                   struct wb_result *result) {
    struct wb_router_stats *stats = &router->context.stats;
    struct wb_verdict *verdict = &result->verdict;
    uint64_t *const totals[] = {&stats->valid, &stats->not_found, &stats->invalid,
                                &stats->unverified};

    verdict->evidence = request->evidence;
    if (request->route.role != WB_ROLE_NONE)
        judge_path(router, &request->route, result);
    if (verdict->expires != WB_NEVER)
        verdict->expires = WB_MAX(verdict->expires, router->context.time_of_day);
    ++*totals[verdict->origin];
    stats->invalid_paths += verdict->path == WB_PATH_INVALID;
    stats->attachments_used += verdict->evidence == WB_EVIDENCE_USED;
    stats->attachments_unusable += verdict->evidence > WB_EVIDENCE_IGNORED;
}

void wb_judging_give_up(struct wb_router *router, const struct wb_request *request,
                        const char *cause, struct wb_result *result) {
    result->verdict = (struct wb_verdict){
        .origin = WB_ORIGIN_UNVERIFIED, .reason = WB_REASON_NO_ANSWER, .expires = WB_NEVER};
    leave_unverified(router,
                     router->active == WB_MODE_RTR ? &router->rtr.pool : &router->query.pool, cause,
                     result);
    finish(router, request, result);
}

static void adopt(const struct wb_ruling *ruling, enum wb_basis basis, struct wb_verdict *verdict) {
    static const enum wb_reason reasons[] = {[WB_VALIDITY_VALID] = WB_REASON_MATCHED,
                                             [WB_VALIDITY_NOT_FOUND] = WB_REASON_UNCOVERED,
                                             [WB_VALIDITY_INVALID] = WB_REASON_WRONG_ORIGIN};

    *verdict = (struct wb_verdict){
        .origin = (enum wb_origin_state)ruling->validity,
        .reason = ruling->too_long ? WB_REASON_TOO_LONG : reasons[ruling->validity],
        .basis = basis,
        .vrp_max_length = ruling->vrp.max_length,
        .vrp_asn = ruling->vrp.asn,
        .expires = ruling->expires,
        .cause = "",
    };
    memcpy(&verdict->vrp_prefix, &ruling->vrp.prefix, sizeof verdict->vrp_prefix);
}

static struct wb_step by_table(struct wb_router *router, const struct wb_request *request,
                               struct wb_result *result) {
    struct wb_rtr_table *table = wb_rtr_client_table(&router->rtr);
    struct wb_ruling ruling = wb_ruling_start(&request->prefix, request->route.origin);
    const struct wb_vrp *vrps;
    size_t count;

    if (table == NULL && (router->rtr.current != NULL || !wb_pool_is_down(&router->rtr.pool)))
        return must_wait;
    struct wb_stopwatch watch = wb_context_start_step(&router->context, WB_STAGE_LOOKUP);
    if (table == NULL || !wb_rtr_table_find(table, &ruling.route, ruling.origin, &vrps, &count)) {
        wb_judging_give_up(router, request, "out of memory", result);
        return done;
    }
    router->workload.table_time += wb_context_end_step(&router->context, WB_STAGE_LOOKUP, &watch);
    for (size_t i = 0; i < count; i++)
        wb_ruling_add(&ruling, &vrps[i], WB_NEVER);
    router->workload.table_time += wb_context_end_step(&router->context, WB_STAGE_COMPARE, &watch);
    router->workload.table_routes++;
    adopt(&ruling, WB_BASIS_TABLE, &result->verdict);
    finish(router, request, result);
    return done;
}

/* False if the VRPs are an attachment's, and do not make the route valid. */
static bool by_list(struct wb_router *router, struct wb_request *request, enum wb_basis basis,
                    struct wb_cursor vrps, bool cached, struct wb_result *result) {
    struct wb_ruling ruling = wb_ruling_start(&request->prefix, request->route.origin);
    struct wb_stopwatch watch = wb_context_start_step(&router->context, WB_STAGE_COMPARE);

    wb_ruling_add_list(&ruling, vrps);
    router->workload.remote_time += wb_context_end_step(&router->context, WB_STAGE_COMPARE, &watch);
    if (basis == WB_BASIS_ATTACHMENT) {
        request->has_roa = false;
        request->evidence =
            ruling.validity == WB_VALIDITY_VALID ? WB_EVIDENCE_USED : WB_EVIDENCE_MISMATCH;
        if (request->evidence != WB_EVIDENCE_USED)
            return false;
    }
    router->workload.remote_routes++;
    ruling.expires = wb_query_client_local_time(&router->query, ruling.expires);
    adopt(&ruling, basis, &result->verdict);
    result->verdict.cached = cached;
    finish(router, request, result);
    return true;
}

static struct wb_step by_query(struct wb_router *router, struct wb_request *request,
                               struct wb_result *result) {
    struct wb_step step = {WB_STEP_ASK, {.type = WB_QUERY_COVERING, .prefix = request->prefix}};
    struct wb_cursor vrps;

    if (!wb_query_client_recall(&router->query, &step.question, &vrps))
        return step;
    by_list(router, request, WB_BASIS_QUERY, vrps, true, result);
    return done;
}

static struct wb_step by_attachment(struct wb_router *router, struct wb_request *request,
                                    struct wb_cursor file, struct wb_result *result) {
    struct wb_step key = wb_step_about_roa(WB_QUERY_KEY, request);
    struct wb_step roa = wb_step_about_roa(WB_QUERY_ROA, request);
    struct wb_cursor vrps;

    if (wb_query_client_recall(&router->query, &key.question, &vrps))
        return by_list(router, request, WB_BASIS_ATTACHMENT, vrps, true, result)
                   ? done
                   : by_query(router, request, result);
    if (file.left == 0 && !wb_query_client_recall(&router->query, &roa.question, &file))
        return roa;
    /* A neighbour could name one huge ROA after another. */
    if (router->query.held_bytes > 2 * WB_MAX_PENDING_BYTES) {
        request->has_roa = false;
        return by_query(router, request, result);
    }
    key.file = file;
    return key;
}

static struct wb_step by_ruling(struct wb_router *router, const struct wb_request *request,
                                const struct wb_ruling *ruling, enum wb_basis basis, bool cached,
                                struct wb_result *result) {
    router->workload.remote_routes++;
    adopt(ruling, basis, &result->verdict);
    result->verdict.cached = cached;
    finish(router, request, result);
    return done;
}

/* Without a server there are no pushes, so the route is to be judged again when one is back. */
static struct wb_step by_attached_evidence(struct wb_router *router, struct wb_request *request,
                                           struct wb_result *result) {
    request->evidence = WB_EVIDENCE_USED;
    router->gave_unverified |= router->query.pool.active == NULL;
    return by_ruling(router, request, &request->attached, WB_BASIS_ATTACHED_PROOF, false, result);
}

static struct wb_step without_answer(struct wb_router *router, struct wb_request *request,
                                     uint8_t status, struct wb_result *result) {
    if (router->active == WB_MODE_RTR || wb_modes_awaits_table(router))
        return must_wait; /* The table takes over. */
    if (request->has_attached && request->attached.expires >= wb_now())
        return by_attached_evidence(router, request, result);
    wb_judging_give_up(router, request,
                       status == WB_QUERY_TOO_LARGE
                           ? "more VRPs cover the route than an answer holds"
                           : "the query servers leave the question unanswered",
                       result);
    return done;
}

static struct wb_step by_queried_evidence(struct wb_router *router, struct wb_request *request,
                                          struct wb_result *result) {
    struct wb_cursor evidence;
    struct wb_ruling ruling;

    return wb_evidence_recall(router, request, &evidence, &ruling)
               ? by_ruling(router, request, &ruling, WB_BASIS_QUERIED_PROOF, true, result)
               : wb_evidence_step(router, request);
}

static struct wb_step take_evidence(struct wb_router *router, struct wb_request *request,
                                    const struct wb_answer *answer, struct wb_result *result) {
    struct wb_ruling ruling = wb_ruling_start(&request->prefix, request->route.origin);

    if (answer->status != WB_QUERY_OK)
        return without_answer(router, request, answer->status, result);
    if (wb_evidence_check(router, answer->body, &ruling, NULL) == WB_CHECK_GOOD)
        return by_ruling(router, request, &ruling, WB_BASIS_QUERIED_PROOF, false, result);
    /* A route may have brought a newer root while the answer was on its way. */
    return wb_evidence_step(router, request);
}

/* Auto wants the table when routes come fast, and verifying their ROAs would then take the CPU
 * that the load needs. A query gives the same verdict for much less. */
static bool awaits_table(const struct wb_router *router) {
    return router->context.config.mode == WB_MODE_AUTO && router->model.wants_table &&
           !wb_pool_is_down(&router->rtr.pool);
}

static bool uses_attachments(const struct wb_router *router) {
    return router->active == WB_MODE_ATTACH && !awaits_table(router) &&
           (router->query.pool.active == NULL || router->query.state.has_roas);
}

static struct wb_step by_origin(struct wb_router *router, struct wb_request *request,
                                struct wb_cursor file, struct wb_result *result) {
    if (router->active == WB_MODE_RTR)
        return by_table(router, request, result);
    if (wb_modes_awaits_table(router))
        return must_wait;
    if (wb_pool_is_down(&router->query.pool))
        return without_answer(router, request, WB_QUERY_NO_DATA, result);
    if (router->checker.scheme != NULL)
        return by_queried_evidence(router, request, result);
    if (request->has_roa && uses_attachments(router))
        return by_attachment(router, request, file, result);
    return by_query(router, request, result);
}

static struct wb_cursor read_attribute(const struct wb_router *router, struct wb_request *request,
                                       struct wb_cursor attribute) {
    struct wb_attached_roa roa = {0};

    request->evidence = WB_EVIDENCE_IGNORED;
    if (!uses_attachments(router))
        return roa.file;
    enum wb_attached found = wb_receiver_read(attribute, &roa);
    if (found != WB_ATTACHED_ROA)
        request->evidence =
            found == WB_ATTACHED_NOTHING ? WB_EVIDENCE_ABSENT : WB_EVIDENCE_MALFORMED;
    request->has_roa = found == WB_ATTACHED_ROA;
    memcpy(request->hash, roa.hash, sizeof roa.hash);
    return roa.file;
}

/* Whether the attribute settles the origin, with no need to ask. */
static bool read_evidence(struct wb_router *router, struct wb_request *request,
                          struct wb_cursor attribute) {
    request->attached = wb_ruling_start(&request->prefix, request->route.origin);
    request->evidence = wb_evidence_read(router, attribute, &request->attached);
    request->has_attached = request->evidence == WB_EVIDENCE_USED;
    if (request->has_attached)
        request->evidence = WB_EVIDENCE_IGNORED;
    return request->has_attached && !wb_evidence_is_behind(router);
}

struct wb_step wb_judging_begin(struct wb_router *router, struct wb_request *request,
                                struct wb_cursor attribute, struct wb_result *result) {
    struct wb_cursor file = {0};
    bool is_settled = false;

    if (attribute.left != 0 && router->checker.scheme != NULL && router->active == WB_MODE_ATTACH)
        is_settled = read_evidence(router, request, attribute);
    else if (attribute.left != 0)
        file = read_attribute(router, request, attribute);
    if (request->route.role != WB_ROLE_NONE) {
        router->needs_query = true;
        if (wb_query_client_awaits_aspas(&router->query))
            return must_wait;
    }
    return is_settled ? by_attached_evidence(router, request, result)
                      : by_origin(router, request, file, result);
}

void wb_judging_verify(struct wb_router *router, struct wb_answer *answer) {
    uint64_t start = wb_monotonic_ns();
    struct wb_cursor spki = {0};

    wb_query_take_key(&answer->body, &spki);
    wb_buffer_clear(&router->verified);
    if (!wb_receiver_verify(answer->file, spki, answer->body, &router->verified, NULL))
        answer->status = WB_QUERY_MALFORMED;
    answer->body = wb_buffer_cursor(&router->verified);
    router->workload.remote_time +=
        wb_context_time(&router->context, WB_STAGE_SIGNATURE, start, 1) - start;
}

static enum wb_evidence evidence_after(const struct wb_router *router, uint8_t status) {
    if (status == WB_QUERY_MALFORMED)
        return WB_EVIDENCE_BAD_SIGNATURE;
    return status == WB_QUERY_NOT_FOUND && router->query.state.has_roas ? WB_EVIDENCE_UNKNOWN_ROA
                                                                        : WB_EVIDENCE_IGNORED;
}

struct wb_step wb_judging_resume(struct wb_router *router, struct wb_request *request,
                                 const struct wb_answer *answer, struct wb_result *result) {
    static const struct wb_cursor no_file = {0};
    bool answered = answer->status == WB_QUERY_OK;

    /* A scheme may have been turned on or off since the question was asked. */
    if ((answer->request->type == WB_QUERY_EVIDENCE) != (router->checker.scheme != NULL))
        return must_wait;
    if (answer->request->type == WB_QUERY_EVIDENCE)
        return take_evidence(router, request, answer, result);
    if (answer->request->type == WB_QUERY_COVERING && answer->status == WB_QUERY_TOO_LARGE)
        return (struct wb_step){
            WB_STEP_ASK,
            {.type = WB_QUERY_DECIDING, .prefix = request->prefix, .asn = request->route.origin}};
    if (answer->request->type == WB_QUERY_COVERING || answer->request->type == WB_QUERY_DECIDING) {
        if (!answered)
            return without_answer(router, request, answer->status, result);
        by_list(router, request, WB_BASIS_QUERY, answer->body, false, result);
        return done;
    }
    if (!answered) {
        request->has_roa = false;
        request->evidence = evidence_after(router, answer->status);
        return answer->status == WB_QUERY_NO_DATA ? must_wait
                                                  : by_origin(router, request, no_file, result);
    }
    if (answer->request->type == WB_QUERY_ROA)
        return by_origin(router, request, answer->body, result);
    return by_list(router, request, WB_BASIS_ATTACHMENT, answer->body, false, result)
               ? done
               : by_origin(router, request, no_file, result);
}
