/* Keeps the scheme that is on, and checks its evidence, whether a route or a server brings it. */
#include "router-ext/lib/router.h"

#include "roa-attach/attribute.h"
#include "router-ext/origin_table.h"

/* Questions' numbers wrap. This is more than are ever open at once. */
enum {
    EXCUSED_WINDOW = 16 * WB_MAX_PENDING
};

bool wb_evidence_open(const struct wb_router *router, const struct wb_router_config *config,
                      struct wb_evidence_checker *out, struct wb_error *err) {
    const struct wb_evidence_checker *old = &router->checker;

    if (config->scheme == NULL)
        return config->scheme_key_count == 0 || wb_fail(err, NULL, "keys are given, but no scheme");
    for (const struct wb_origin_scheme *const *row = origin_table; *row != NULL; row++)
        if (strcmp((*row)->name, config->scheme) == 0)
            out->scheme = *row;
    if (out->scheme == NULL)
        return wb_fail(err, NULL, "this libwaybill has no scheme \"%.40s\"", config->scheme);
    if (config->scheme_key_count == 0 || config->scheme_keys == NULL)
        return wb_fail(err, NULL, "the scheme \"%s\" needs a key", config->scheme);
    out->state = out->scheme->open(config->scheme_keys, config->scheme_key_count,
                                   old->scheme == out->scheme ? old->state : NULL, err);
    return out->state != NULL;
}

void wb_evidence_close(struct wb_evidence_checker *checker) {
    if (checker->state != NULL)
        checker->scheme->close(checker->state);
    *checker = (struct wb_evidence_checker){0};
}

enum wb_origin_check wb_evidence_check(struct wb_router *router, struct wb_cursor evidence,
                                       struct wb_ruling *ruling, struct wb_error *err) {
    struct wb_evidence_checker *checker = &router->checker;
    uint64_t start = wb_monotonic_ns(), generation = checker->scheme->generation(checker->state);
    enum wb_origin_check result =
        checker->scheme->check(checker->state, evidence, wb_now(), ruling, err);

    if (checker->scheme->generation(checker->state) != generation)
        checker->last_excused = router->query.next_id;
    router->workload.remote_time +=
        wb_context_time(&router->context, WB_STAGE_SIGNATURE, start, 1) - start;
    return result;
}

enum wb_evidence wb_evidence_read(struct wb_router *router, struct wb_cursor attribute,
                                  struct wb_ruling *ruling) {
    struct wb_cursor records;
    struct wb_record record;

    if (!wb_attribute_open(attribute, &records, NULL))
        return WB_EVIDENCE_MALFORMED;
    while (wb_take_record(&records, &record)) {
        if (record.type != router->checker.scheme->record)
            continue;
        enum wb_origin_check result = wb_evidence_check(router, record.value, ruling, NULL);
        if (result == WB_CHECK_GOOD)
            return WB_EVIDENCE_USED;
        return result == WB_CHECK_SUPERSEDED ? WB_EVIDENCE_SUPERSEDED : WB_EVIDENCE_REFUSED;
    }
    return WB_EVIDENCE_IGNORED;
}

struct wb_step wb_evidence_step(const struct wb_router *router, const struct wb_request *request) {
    return (struct wb_step){WB_STEP_ASK,
                            {.type = WB_QUERY_EVIDENCE,
                             .prefix = request->prefix,
                             .record = router->checker.scheme->record}};
}

bool wb_evidence_recall(struct wb_router *router, const struct wb_request *request,
                        struct wb_cursor *evidence, struct wb_ruling *ruling) {
    struct wb_step step = wb_evidence_step(router, request);

    *ruling = wb_ruling_start(&request->prefix, request->route.origin);
    return wb_query_client_recall(&router->query, &step.question, evidence) &&
           wb_evidence_check(router, *evidence, ruling, NULL) == WB_CHECK_GOOD;
}

bool wb_evidence_is_behind(const struct wb_router *router) {
    const struct wb_evidence_checker *checker = &router->checker;
    const struct wb_query_state *state = &router->query.state;

    return router->query.pool.active != NULL &&
           !(checker->has_heard && checker->session == state->session &&
             checker->sequence == state->sequence);
}

bool wb_evidence_vet(void *user, const struct wb_query_request *request,
                     const struct wb_query_frame *frame, struct wb_error *err) {
    struct wb_router *router = user;
    struct wb_evidence_checker *checker = &router->checker;

    if (request->type != WB_QUERY_EVIDENCE || checker->scheme == NULL ||
        frame->status == WB_QUERY_TOO_LARGE)
        return true;
    if (frame->status != WB_QUERY_OK)
        return wb_fail(err, NULL, "it does not offer the scheme \"%s\"", checker->scheme->name);
    struct wb_ruling ruling = wb_ruling_start(&request->prefix, 0);
    enum wb_origin_check result = wb_evidence_check(router, frame->body, &ruling, err);
    if (result != WB_CHECK_GOOD)
        return result == WB_CHECK_SUPERSEDED && checker->last_excused - frame->id < EXCUSED_WINDOW;
    checker->has_heard = true;
    checker->session = router->query.state.session;
    checker->sequence = router->query.state.sequence;
    return true;
}
