/* What both kinds of path evidence are made of: a list of hops, the nearest first. A hop is one AS,
 * however often it prepends itself. It states whom the AS sent the route to, how long the path then
 * was and when that lapses, so that a failure can say what is wrong. The scheme's proof follows. */
#pragma once

#include "roa-attach/path_scheme.h"

enum {
    WB_HOP_HEADER_SIZE = 9,
    WB_MAX_HOPS = 64,
};

/* It borrows from the route and the evidence. */
struct wb_hop {
    struct wb_crossing route;
    uint32_t expires;
    struct wb_cursor proof;
};

struct wb_hops {
    struct wb_hop items[WB_MAX_HOPS];
    size_t count;
    int64_t expires; /* The earliest. */
};

struct wb_hop_format {
    size_t proof_size;
    size_t window; /* Only so many of the nearest ASes need a hop. */
};

/* How many ASes the path has, without their prepends. */
size_t wb_count_hops(struct wb_crossing route);
/* Fails unless the list has just the hops that the route calls for, and none has expired. */
bool wb_hops_read(struct wb_cursor list, struct wb_hop_format format,
                  const struct wb_crossing *route, int64_t now, struct wb_hops *out,
                  struct wb_error *err);

void wb_hop_put_header(struct wb_buffer *out, const struct wb_hop *hop);
/* What the hop's AS signs. `tag` keeps the signature from serving any other use. */
void wb_hop_put_message(struct wb_buffer *out, const char *tag, const struct wb_hop *hop);

/* Takes the byte with which all evidence starts. */
bool wb_take_evidence_version(struct wb_cursor *evidence, uint8_t version, struct wb_error *err);
