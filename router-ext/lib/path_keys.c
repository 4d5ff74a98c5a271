#include "router-ext/lib/path_keys.h"

#include "base/clock.h"
#include "base/secret.h"
#include "roa-attach/attribute.h"
#include "router-ext/lib/key_ring.h"

#include <inttypes.h>
#include <stdlib.h>

static bool read_file(const char *path, bool is_secret, struct wb_buffer *out,
                      struct wb_error *err) {
    if (path == NULL)
        return true;
    if (!(is_secret ? wb_secret_read : wb_file_read_text)(path, WB_MAX_PATH_KEY_FILE, out, err))
        return wb_fail(err, NULL, "%s: %s", path, err->cause);
    return out->size != 0 || wb_fail(err, NULL, "%s: it is empty", path);
}

struct wb_path_keys *wb_path_keys_load(const struct wb_path_scheme *scheme, const char *key_file,
                                       const char *parameters_file, struct wb_error *err) {
    struct wb_path_keys loaded = {scheme, .holders = 1, .can_sign = key_file != NULL}, *keys = NULL;
    struct wb_buffer key = {0}, parameters = {0};

    if (scheme->needs_parameters != (parameters_file != NULL))
        wb_error_set(err, NULL, "%s %s", scheme->name,
                     scheme->needs_parameters ? "needs its parameters" : "has no parameters");
    else if (read_file(key_file, true, &key, err) &&
             read_file(parameters_file, false, &parameters, err))
        loaded.state = scheme->open(wb_buffer_cursor(&key), wb_buffer_cursor(&parameters), err);
    wb_sha256(wb_buffer_cursor(&key), loaded.key_digest);
    wb_sha256(wb_buffer_cursor(&parameters), loaded.parameters_digest);
    wb_secret_free(&key);
    wb_buffer_free(&parameters);
    if (loaded.state != NULL && (keys = malloc(sizeof *keys)) != NULL) {
        *keys = loaded;
    } else if (loaded.state != NULL) {
        scheme->close(loaded.state);
        wb_error_set(err, NULL, "out of memory");
    }
    return keys;
}

void wb_path_keys_free(struct wb_path_keys *keys) {
    if (keys == NULL || --keys->holders != 0)
        return;
    keys->scheme->close(keys->state);
    wb_buffer_free(&keys->value);
    free(keys);
}

struct wb_cursor wb_path_evidence(const struct wb_path_scheme *scheme, struct wb_cursor attribute) {
    struct wb_cursor records;
    struct wb_record record;

    if (wb_attribute_open(attribute, &records, NULL))
        while (wb_take_record(&records, &record))
            if (record.type == scheme->record)
                return record.value;
    return wb_cursor_of(NULL, 0);
}

bool wb_path_is_signable(const struct wb_crossing *route, bool has_set, uint32_t sender,
                         struct wb_error *err) {
    if (has_set)
        return wb_fail(err, NULL, "it holds an AS_SET");
    if (route->length == 0 || route->length > WB_MAX_SIGNED_PATH)
        return wb_fail(err, NULL, "its length is not from 1 to %d", WB_MAX_SIGNED_PATH);
    return sender == 0 || route->path[0] == sender ||
           wb_fail(err, NULL, "it does not start with its sender, AS%" PRIu32, sender);
}

enum wb_signed_state wb_path_prepare(struct wb_router *router, const struct wb_path_scheme *scheme,
                                     const struct wb_crossing *route, struct wb_cursor evidence,
                                     struct wb_path_outline *out, struct wb_error *err) {
    out->expires = WB_NEVER;
    if (evidence.left == 0) {
        wb_error_set(err, NULL, "it came without evidence");
        return WB_SIGNED_UNSIGNED;
    }
    if (!scheme->examine(route, evidence, wb_now(), out, err))
        return WB_SIGNED_FAILED;
    for (struct wb_router_key *key = out->keys; key < out->keys + out->key_count; key++) {
        int64_t expires;
        switch (wb_router_find_key(router, key, &expires)) {
        case WB_KEY_FOUND:
            out->expires = WB_MIN(out->expires, expires);
            break;
        case WB_KEY_UNKNOWN:
            wb_error_set(err, NULL,
                         "the key that signs for AS%" PRIu32 " is not a valid router key",
                         key->asn);
            return WB_SIGNED_FAILED;
        case WB_KEY_NO_ANSWER:
            out->expires = wb_now() + WB_KEY_RETRY_SECONDS;
            wb_error_set(err, NULL, "no RP gives the router keys of AS%" PRIu32, key->asn);
            return WB_SIGNED_UNSIGNED;
        case WB_KEY_ASKED:
            return WB_SIGNED_UNCHECKED;
        }
    }
    return WB_SIGNED_VERIFIED;
}
