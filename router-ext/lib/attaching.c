/* The steps from a route to its attribute: which ROA, then its file if that will fit. With a
 * scheme, its evidence comes in place of the file, since an UPDATE has no room for both. */
#include "router-ext/lib/router.h"

#include "roa-attach/sender.h"

/* Adds the ROA and the received records. `otherwise` is the form if the request has no ROA. */
static struct wb_step complete(struct wb_router *router, const struct wb_request *request,
                               enum wb_attachment_form otherwise, struct wb_cursor file,
                               struct wb_result *result) {
    struct wb_router_stats *stats = &router->context.stats;
    struct wb_attachment *attachment = &result->attachment;
    struct wb_buffer *value = &result->value;
    unsigned record = 0;

    *attachment = (struct wb_attachment){.form = otherwise};
    if (request->has_roa)
        record = wb_sender_attach(value, request->budget, request->hash, file);
    if (request->route.attribute_size != 0)
        wb_attribute_carry_on(
            value, request->budget,
            wb_cursor_of(request->route.attribute, request->route.attribute_size));
    if (!value->failed) {
        attachment->value = value->bytes;
        attachment->value_size = value->size;
    }
    if (record == 0 || value->failed) {
        stats->attached_nothing++;
    } else {
        attachment->form = record == WB_RECORD_ROA ? WB_ATTACHMENT_WHOLE : WB_ATTACHMENT_BY_HASH;
        memcpy(attachment->roa_hash, request->hash, sizeof request->hash);
        ++*(record == WB_RECORD_ROA ? &stats->attached_whole : &stats->attached_by_hash);
    }
    return (struct wb_step){.kind = WB_STEP_DONE};
}

static struct wb_step finish(struct wb_router *router, const struct wb_request *request,
                             enum wb_attachment_form otherwise, struct wb_cursor file,
                             struct wb_result *result) {
    wb_buffer_clear(&result->value);
    return complete(router, request, otherwise, file, result);
}

static struct wb_step finish_with(struct wb_router *router, const struct wb_request *request,
                                  struct wb_record evidence, struct wb_result *result) {
    wb_buffer_clear(&result->value);
    wb_attribute_add(&result->value, request->budget, evidence);
    return complete(router, request, WB_ATTACHMENT_NO_ROA, (struct wb_cursor){0}, result);
}

static struct wb_step seek_evidence(struct wb_router *router, const struct wb_request *request,
                                    struct wb_result *result) {
    struct wb_record evidence = {router->checker.scheme->record};

    return wb_evidence_recall(router, request, &evidence.value, &(struct wb_ruling){0})
               ? finish_with(router, request, evidence, result)
               : wb_evidence_step(router, request);
}

void wb_attaching_give_up(struct wb_router *router, const struct wb_request *request,
                          struct wb_result *result) {
    finish(router, request, WB_ATTACHMENT_NO_ANSWER, (struct wb_cursor){0}, result);
}

/* `named` is the answer to ROUTE_ROA, or empty if there is no ROA. */
static struct wb_step follow(struct wb_router *router, struct wb_request *request,
                             struct wb_cursor named, struct wb_result *result) {
    struct wb_cursor file = {0};
    uint32_t size = 0;
    int64_t expires;

    request->has_roa = wb_query_take_route_roa(&named, request->hash, &size, &expires);
    if (router->checker.scheme != NULL)
        return seek_evidence(router, request, result);
    if (request->has_roa && wb_sender_fits_whole(size, request->budget)) {
        struct wb_step step = wb_step_about_roa(WB_QUERY_ROA, request);
        if (!wb_query_client_recall(&router->query, &step.question, &file))
            return step;
    }
    return finish(router, request, WB_ATTACHMENT_NO_ROA, file, result);
}

struct wb_step wb_attaching_begin(struct wb_router *router, struct wb_request *request,
                                  struct wb_result *result) {
    const struct wb_query_client *query = &router->query;
    struct wb_step step = {
        WB_STEP_ASK,
        {.type = WB_QUERY_ROUTE_ROA, .prefix = request->prefix, .asn = request->route.origin}};
    struct wb_cursor named = {0};

    router->needs_query = true;
    if (wb_pool_is_down(&query->pool))
        return finish(router, request, WB_ATTACHMENT_NO_ANSWER, named, result);
    bool may_have_roa =
        request->route.origin != 0 && (query->pool.active == NULL || query->state.has_roas);
    if (may_have_roa && !wb_query_client_recall(&router->query, &step.question, &named))
        return step;
    return follow(router, request, named, result);
}

struct wb_step wb_attaching_resume(struct wb_router *router, struct wb_request *request,
                                   const struct wb_answer *answer, struct wb_result *result) {
    static const struct wb_cursor nothing = {0};

    if (answer->status == WB_QUERY_OK && answer->request->type == WB_QUERY_EVIDENCE)
        return finish_with(router, request,
                           (struct wb_record){answer->request->record, answer->body}, result);
    if (answer->status == WB_QUERY_NOT_FOUND)
        return follow(router, request, nothing, result);
    if (answer->status != WB_QUERY_OK)
        return finish(router, request, WB_ATTACHMENT_NO_ANSWER, nothing, result);
    if (answer->request->type == WB_QUERY_ROUTE_ROA)
        return follow(router, request, answer->body, result);
    return finish(router, request, WB_ATTACHMENT_NO_ROA, answer->body, result);
}
