/* Answers to queries, from one snapshot. */
#pragma once

#include "roa-attach/query.h"
#include "rp/scheme.h"

struct wb_query_data {
    const struct wb_snapshot *snapshot; /* NULL means "no data". */
    struct wb_rp_evidence *evidence;    /* For the snapshot, if a scheme is on. Owned. */
    /* Appends the stored file that has this SHA-256, or returns false. */
    bool (*read_object)(void *user, const uint8_t hash[WB_SHA256_SIZE], struct wb_buffer *out);
    void *user;
    struct wb_buffer file; /* Scratch space. */
};

/* Appends the answer to any request but HELLO. A ROA counts only if it is still valid at `now`. */
void wb_query_answer(struct wb_query_data *data, const struct wb_query_request *request,
                     int64_t now, struct wb_buffer *out);
