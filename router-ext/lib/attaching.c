/* The steps from a route to its attribute: which ROA, then its file if that will fit. */
#include "router-ext/lib/router.h"

#include "roa-attach/sender.h"

/* `otherwise` is the form if the request has no ROA. */
static struct wb_step finish(struct wb_router *router, const struct wb_request *request,
                             enum wb_attachment_form otherwise, struct wb_cursor file,
                             struct wb_result *result) {
    struct wb_router_stats *stats = &router->context.stats;
    struct wb_attachment *attachment = &result->attachment;
    struct wb_buffer *value = &result->value;
    unsigned record = 0;

    *attachment = (struct wb_attachment){.form = otherwise};
    wb_buffer_clear(value);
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

    if (answer->status == WB_QUERY_NOT_FOUND)
        return follow(router, request, nothing, result);
    if (answer->status != WB_QUERY_OK)
        return finish(router, request, WB_ATTACHMENT_NO_ANSWER, nothing, result);
    if (answer->request->type == WB_QUERY_ROUTE_ROA)
        return follow(router, request, answer->body, result);
    return finish(router, request, WB_ATTACHMENT_NO_ROA, answer->body, result);
}
