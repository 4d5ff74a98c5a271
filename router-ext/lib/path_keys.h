/* A path scheme with its key files read, and the steps before its cryptography. */
#pragma once

#include "base/digest.h"
#include "roa-attach/path_scheme.h"
#include "router-ext/waybill.h"

enum {
    WB_MAX_PATH_KEY_FILE = 1 << 16
};

/* Holding and freeing are for one thread. */
struct wb_path_keys {
    const struct wb_path_scheme *scheme;
    void *state;
    unsigned holders;
    bool can_sign;
    uint8_t key_digest[WB_SHA256_SIZE], parameters_digest[WB_SHA256_SIZE]; /* Of the files. */

    /* What the calls of waybill.h hand out. */
    struct wb_signed_path result;
    struct wb_error why;
    struct wb_buffer value;
};

/* Either file may be NULL. The result has one holder, whom wb_path_keys_free() takes away. */
struct wb_path_keys *wb_path_keys_load(const struct wb_path_scheme *scheme, const char *key_file,
                                       const char *parameters_file, struct wb_error *err);

/* The scheme's record in the value of an attribute. Empty if there is none. */
struct wb_cursor wb_path_evidence(const struct wb_path_scheme *scheme, struct wb_cursor attribute);

/* Whether the path has a form that `sender` can have signed. A `sender` of 0 is any. */
bool wb_path_is_signable(const struct wb_crossing *route, bool has_set, uint32_t sender,
                         struct wb_error *err);

/* Examines the evidence, and looks up its router keys. VERIFIED means that only the scheme's
 * `verify` is left to do, and UNCHECKED that an RP has been asked: try again later. The outline's
 * expiry is that of the verdict, in every case. */
enum wb_signed_state wb_path_prepare(struct wb_router *router, const struct wb_path_scheme *scheme,
                                     const struct wb_crossing *route, struct wb_cursor evidence,
                                     struct wb_path_outline *out, struct wb_error *err);
