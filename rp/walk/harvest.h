/* Checks the files that a manifest lists, and gathers what they yield. */
#pragma once

#include "rp/walk/node.h"
#include "validator/authority.h"

#include <stdatomic.h>

enum {
    WB_MAX_CLAIMS = 50000
}; /* VRPs kept with one rejection. */

/* A result in the making. Its memory is used again for the next one. */
struct wb_harvest {
    struct wb_batch_builder *builder;
    struct wb_buffer children, serials;
    struct wb_counts counts;
    struct wb_window window;
    uint32_t checked; /* Files whose signatures were checked. */
    struct wb_buffer text;
    WB_ARRAY(struct wb_vrp) vrps;
    WB_ARRAY(uint32_t) providers;
};

/* Makes a zeroed or used harvest empty. */
void wb_harvest_start(struct wb_harvest *harvest);
void wb_harvest_free(struct wb_harvest *harvest);
/* Adds what a ROA claims to `vrps`, without checking who signed it. */
void wb_harvest_claim(struct wb_harvest *harvest, struct wb_cursor bytes);
/* Adds a rejection for the file `name` of `directory`, with the harvest's `vrps` as its claim. */
void wb_harvest_reject(struct wb_harvest *harvest, struct wb_cursor directory,
                       struct wb_cursor name, const struct wb_error *err);

/* What a CA's files are checked against. Threads share it. */
struct wb_terms {
    const struct wb_node *node;
    const struct wb_authority *authority;
    const struct wb_revoked *revoked;
    const struct wb_result *previous; /* NULL unless its valid objects may be carried over. */
    struct wb_cursor directory, crl_name, program;
    int64_t now;
    uint64_t max_depth, max_payloads;
    atomic_uint_fast64_t *payloads; /* So far. Once they pass the limit, files are skipped. */
    bool keeps_serials;
};

/* A listed file. It has its bytes, unless it is carried over from the previous result. */
struct wb_listed {
    struct wb_cursor name, hash;
    struct wb_cursor bytes;
    const struct wb_object *object; /* Carried over: an object of the previous batch, */
    struct wb_cursor child;         /* or the entry of a previous child. */
};

/* Sets `object` or `child` of each file that was valid before, and is still in date and not
 * revoked. Nothing else that it was checked against has changed. */
void wb_harvest_match(const struct wb_terms *terms, struct wb_listed *files, size_t count);

void wb_harvest_file(struct wb_harvest *harvest, const struct wb_terms *terms,
                     const struct wb_listed *file);
/* Takes all that is still in date from a result whose files are lost, and its rejections but for
 * that of the manifest. `terms` need only `node`, `previous`, `now` and `keeps_serials`. */
void wb_harvest_remember(struct wb_harvest *harvest, const struct wb_terms *terms);
/* Appends `part`, whose builder it leaves empty. */
void wb_harvest_merge(struct wb_harvest *harvest, struct wb_harvest *part);
