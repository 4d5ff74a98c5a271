/* Why a route has its verdict: the VRPs that decide it, and those that would have had a say had
 * they not been filtered, rejected or let expire. */
#pragma once

#include "base/json.h"
#include "rp/snapshot.h"

/* The VRPs of each list, and the sources of each VRP. The rest are counted. */
enum {
    WB_MAX_EXPLAINED = 100,
    WB_MAX_EXPLAINED_SOURCES = 10
};

/* What a VRP that covers the route says of it, from the most telling down. */
enum wb_relation {
    WB_RELATION_MATCH,
    WB_RELATION_TOO_LONG, /* The right origin. */
    WB_RELATION_OTHER_ORIGIN,
    WB_RELATION_AS0,
};

struct wb_explained_vrp {
    const struct wb_vrp *vrp;
    enum wb_relation relation;
    struct wb_origin origin;              /* Unless it is served. A rejected one has no object. */
    const struct wb_rejection *rejection; /* NULL unless it is rejected. */
};

enum wb_standing {
    WB_STANDING_SERVED,
    WB_STANDING_FILTERED,
    WB_STANDING_EXPIRED,
    WB_STANDING_REJECTED,
    WB_STANDING_COUNT,
};

/* It borrows from the snapshot. */
struct wb_explanation {
    const struct wb_snapshot *snapshot;
    struct wb_prefix prefix;
    uint32_t asn;
    enum wb_validity validity;
    WB_ARRAY(struct wb_explained_vrp) lists[WB_STANDING_COUNT]; /* Each is ordered by relation. */
    WB_ARRAY(const struct wb_conflict *) conflicts; /* Whose two VRPs both cover the route. */
    size_t omitted;
    size_t blind_spots; /* Faults that may hide further ROAs: failed anchors, CAs and manifests. */
};

void wb_explain(const struct wb_snapshot *snapshot, const struct wb_prefix *prefix, uint32_t asn,
                struct wb_explanation *out);
void wb_explanation_free(struct wb_explanation *explanation);
/* The verdict in plain words. The caller frees it. */
char *wb_explanation_reason(const struct wb_explanation *explanation);

void wb_explanation_put_text(const struct wb_explanation *explanation, struct wb_buffer *out);
void wb_explanation_put_json(const struct wb_explanation *explanation, struct wb_buffer *out);

/* Writes "AS64496". */
void wb_json_asn(struct wb_json *json, const char *key, uint32_t asn);
void wb_json_prefix(struct wb_json *json, const char *key, const struct wb_prefix *prefix);
/* Writes an item of an array. */
void wb_json_conflict(struct wb_json *json, const struct wb_snapshot *snapshot,
                      const struct wb_conflict *conflict);
