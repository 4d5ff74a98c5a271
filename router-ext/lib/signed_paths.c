/* The calls of waybill.h for signed paths. */
#include "roa-attach/attribute.h"
#include "router-ext/lib/path_keys.h"
#include "router-ext/lib/router.h"
#include "router-ext/path_table.h"

struct wb_path_keys *wb_path_keys_new(const char *scheme, const char *key_file,
                                      const char *parameters_file, char error[WB_MESSAGE_SIZE]) {
    struct wb_error err = {.cause = "this library has no path scheme of that name"};
    struct wb_path_keys *keys = NULL;

    for (const struct wb_path_scheme *const *row = path_table; *row != NULL; row++)
        if (scheme != NULL && strcmp((*row)->name, scheme) == 0)
            keys = wb_path_keys_load(*row, key_file, parameters_file, &err);
    if (keys == NULL)
        wb_report_to_host(&err, error);
    return keys;
}

struct request {
    struct wb_route route;
    struct wb_crossing crossing;
    struct wb_cursor evidence;
};

static bool begin(struct wb_path_keys *keys, const struct wb_route *given, uint32_t receiver,
                  struct request *out) {
    *out = (struct request){.crossing.receiver = receiver};
    if (!wb_read_route(given, &out->route, &out->crossing.prefix))
        return false;
    out->crossing.path = out->route.path;
    out->crossing.length = out->route.path_length;
    out->evidence = wb_path_evidence(keys->scheme,
                                     wb_cursor_of(out->route.attribute, out->route.attribute_size));
    keys->why = (struct wb_error){0};
    keys->result = (struct wb_signed_path){WB_SIGNED_FAILED, WB_NO_EXPIRY, keys->why.cause};
    return out->crossing.length == 0 || out->crossing.path != NULL;
}

const struct wb_signed_path *wb_router_verify_path(struct wb_router *router,
                                                   struct wb_path_keys *keys,
                                                   const struct wb_route *route, uint32_t own_as) {
    struct wb_signed_path *result = &keys->result;
    struct wb_path_outline outline;
    struct request at;

    if (!begin(keys, route, own_as, &at))
        return NULL;
    if (at.evidence.left != 0 &&
        !wb_path_is_signable(&at.crossing, at.route.path_has_set, at.route.neighbor_as, &keys->why))
        return result;
    result->state =
        wb_path_prepare(router, keys->scheme, &at.crossing, at.evidence, &outline, &keys->why);
    result->expires = outline.expires;
    if (result->state == WB_SIGNED_VERIFIED &&
        !keys->scheme->verify(keys->state, &at.crossing, at.evidence, outline.keys, &keys->why))
        result->state = WB_SIGNED_FAILED;
    return result;
}

static bool sign(struct wb_path_keys *keys, struct request *at, int64_t *expires,
                 struct wb_buffer *out) {
    if (!keys->can_sign)
        return wb_fail(&keys->why, NULL, "there is no key to sign with");
    if (*expires < wb_now())
        return wb_fail(&keys->why, NULL, "the expiry has passed");
    if (!wb_path_is_signable(&at->crossing, at->route.path_has_set, 0, &keys->why))
        return false;
    if (wb_crossing_before(at->crossing).length == 0)
        at->evidence.left = 0;
    else if (at->evidence.left == 0)
        return wb_fail(&keys->why, NULL, "it came without evidence");
    return keys->scheme->sign(keys->state, &at->crossing, at->evidence, wb_now(), expires, out,
                              &keys->why);
}

const struct wb_signed_path *wb_path_sign(struct wb_path_keys *keys, const struct wb_route *route,
                                          uint32_t neighbor_as, int64_t expires, size_t budget) {
    struct wb_buffer evidence = {0}, value = {0};
    struct request at;

    if (!begin(keys, route, neighbor_as, &at))
        return NULL;
    bool made =
        sign(keys, &at, &expires, &evidence) &&
        (wb_attribute_add(&value, budget,
                          (struct wb_record){keys->scheme->record, wb_buffer_cursor(&evidence)}) ||
         wb_fail(&keys->why, NULL, "its evidence is over the size budget")) &&
        (!value.failed || wb_fail(&keys->why, NULL, "out of memory"));
    wb_buffer_free(&evidence);
    wb_buffer_free(&keys->value);
    keys->value = value;
    keys->result.state = WB_SIGNED_UNSIGNED;
    if (made)
        keys->result =
            (struct wb_signed_path){WB_SIGNED_VERIFIED, expires, "", value.bytes, value.size};
    return &keys->result;
}
