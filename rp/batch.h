/* A batch is what one place yields: a CA's publication point, one anchor's part of a VRP file, or
 * a SLURM file's assertions. It never changes once built and is counted by reference, so
 * successive runs share the batches that have not changed. */
#pragma once

#include "base/clock.h"
#include "base/digest.h"
#include "validator/payload.h"

enum wb_object_kind {
    WB_OBJECT_ROA,
    WB_OBJECT_ASPA,
    WB_OBJECT_ROUTER_CERT,
    WB_OBJECT_IMPORTED, /* Entries of a VRP file that share an expiry. */
    WB_OBJECT_ASSERTED, /* A SLURM assertion. */
};

/* The signed object, or the local entry, that some payloads came from. */
struct wb_object {
    const char *name;              /* Its file name; an assertion's comment. Never NULL. */
    int64_t not_before, not_after; /* Its own validity; 0 and WB_NEVER where unknown. */
    uint8_t hash[WB_SHA256_SIZE];  /* Of a signed object's file. */
    enum wb_object_kind kind;
    /* Its payloads, as ranges of the batch's arrays. The builder sets them. */
    uint32_t first_vrp, vrp_count, first_key, key_count, first_aspa, aspa_count;
};

/* An object that was refused, or a fault of a whole publication point. */
struct wb_rejection {
    const char *uri, *rule, *cause; /* `rule` may be "". */
    const struct wb_vrp *vrps;      /* What a refused ROA claims, if it could be read. */
    size_t vrp_count;
};

struct wb_batch {
    const char *location; /* The publication point's URI, ending in "/"; a file's path or URL. */
    const struct wb_object *objects;
    const struct wb_vrp *vrps;
    const struct wb_router_key *keys;
    const struct wb_aspa *aspas;
    const struct wb_rejection *rejections;
    uint32_t object_count, vrp_count, key_count, aspa_count, rejection_count;
};

const struct wb_batch *wb_batch_hold(const struct wb_batch *batch);
void wb_batch_release(const struct wb_batch *batch); /* Accepts NULL. */

/* What --max-payloads counts: 1 for each VRP, ASPA provider and VRP that a rejection claims, and 5
 * for each router key, which is that much larger. */
uint64_t wb_batch_weight(const struct wb_batch *batch);

/* The builder copies all that it is given. Payloads belong to the object added last. */
struct wb_batch_builder;
struct wb_batch_builder *wb_batch_builder_new(void);
void wb_batch_add_object(struct wb_batch_builder *builder, const struct wb_object *object);
void wb_batch_add_vrp(struct wb_batch_builder *builder, const struct wb_vrp *vrp);
void wb_batch_add_key(struct wb_batch_builder *builder, const struct wb_router_key *key);
void wb_batch_add_aspa(struct wb_batch_builder *builder, const struct wb_aspa *aspa);
void wb_batch_add_rejection(struct wb_batch_builder *builder, const struct wb_rejection *rejection);
uint64_t wb_batch_builder_weight(const struct wb_batch_builder *builder);
/* Returns the batch with one reference, and leaves the builder empty for the next one. */
const struct wb_batch *wb_batch_finish(struct wb_batch_builder *builder, const char *location);
void wb_batch_builder_reset(struct wb_batch_builder *builder);
void wb_batch_builder_free(struct wb_batch_builder *builder); /* Accepts NULL. */

/* A batch as bytes, for the store, whose format version covers this form. */
void wb_batch_encode(const struct wb_batch *batch, struct wb_buffer *out);
/* NULL if the bytes are damaged. `builder` is scratch space. */
const struct wb_batch *wb_batch_decode(struct wb_cursor *in, struct wb_batch_builder *builder);
