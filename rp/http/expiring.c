/* What goes first unless its publisher renews it. Each VRP is put down to the one thing that
 * expires first on the chain of its longest-lived ROA. */
#include "rp/http/handlers.h"

enum {
    LISTED = 20
};

static const struct {
    const char *name;
    int64_t seconds;
} spans[] = {{"hour", 3600}, {"sixHours", 6 * 3600}, {"day", 86400}, {"week", 7 * 86400}};

/* An object, or with WB_NO_INDEX as its object the certificate, manifest or CRL of its issuer. */
struct deadline {
    int64_t at;
    struct wb_origin origin;
    uint64_t vrps;
};

struct outlook {
    int64_t now;
    uint64_t within[WB_COUNT(spans)];
    struct deadline first[LISTED + 1]; /* Sorted. The last is scratch space. */
    size_t count;
};

static void note(struct outlook *outlook, struct deadline deadline) {
    if (deadline.vrps == 0 || deadline.at < outlook->now || deadline.at == WB_NEVER)
        return;
    for (size_t i = 0; i < WB_COUNT(spans); i++)
        if (deadline.at - outlook->now <= spans[i].seconds)
            outlook->within[i] += deadline.vrps;
    size_t place = outlook->count;
    for (; place > 0 && outlook->first[place - 1].at > deadline.at; place--)
        outlook->first[place] = outlook->first[place - 1];
    outlook->first[place] = deadline;
    outlook->count = WB_MIN(outlook->count + 1, (size_t)LISTED);
}

/* The highest issuer on the chain whose own expiry is the chain's. */
static uint32_t first_to_expire(const struct wb_issuer *issuers, uint32_t index) {
    while (issuers[index].parent != WB_NO_INDEX &&
           issuers[issuers[index].parent].chain_expires == issuers[index].chain_expires)
        index = issuers[index].parent;
    return index;
}

/* How many served VRPs last as long as each object does. Those of issuer i start at `starts[i]`. */
static uint32_t *count_by_object(const struct wb_snapshot *snapshot, size_t *starts) {
    size_t issuers = snapshot->findings->issuers.count;
    for (size_t i = 0; i < issuers; i++)
        starts[i + 1] = starts[i] + snapshot->findings->issuers.items[i].batch->object_count;
    uint32_t *counts = wb_alloc(starts[issuers] + 1, sizeof *counts);
    for (size_t i = 0; i < snapshot->vrp_count; i++) {
        struct wb_origin origin = wb_snapshot_longest_lived(
            snapshot, wb_snapshot_vrp_origins(snapshot, &snapshot->vrps[i]));
        if (origin.issuer < issuers)
            counts[starts[origin.issuer] + origin.object]++;
    }
    return counts;
}

static void survey(struct outlook *outlook, const struct wb_snapshot *snapshot) {
    const struct wb_issuer *issuers = snapshot->findings->issuers.items;
    size_t count = snapshot->findings->issuers.count;
    size_t *starts = wb_alloc(count + 1, sizeof *starts);
    uint32_t *vrps = count_by_object(snapshot, starts);
    uint64_t *dependents = wb_alloc(count + 1, sizeof *dependents);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t weakest = first_to_expire(issuers, i);
        for (uint32_t j = 0; j < issuers[i].batch->object_count; j++) {
            int64_t not_after = issuers[i].batch->objects[j].not_after;
            if (not_after < issuers[i].chain_expires)
                note(outlook, (struct deadline){not_after, {i, j}, vrps[starts[i] + j]});
            else
                dependents[weakest] += vrps[starts[i] + j];
        }
    }
    for (uint32_t i = 0; i < count; i++)
        note(outlook, (struct deadline){issuers[i].chain_expires, {i, WB_NO_INDEX}, dependents[i]});
    free(dependents);
    free(vrps);
    free(starts);
}

static void put_deadline(struct wb_json *json, const struct wb_snapshot *snapshot,
                         const struct deadline *deadline) {
    const struct wb_issuer *issuer = wb_snapshot_issuer(snapshot, deadline->origin);
    wb_json_object(json, NULL);
    if (deadline->origin.object != WB_NO_INDEX) {
        const struct wb_object *object = wb_snapshot_object(snapshot, deadline->origin);
        char *uri = wb_format("%s%s", issuer->batch->location, object->name);
        wb_json_text(json, "type", object->kind == WB_OBJECT_ROA ? "roa" : "file");
        wb_json_text(json, "uri", uri);
        free(uri);
    } else if (issuer->not_after <= issuer->next_update) {
        wb_json_text(json, "type", "certificate");
        wb_json_text(json, "uri", issuer->certificate_uri);
    } else {
        wb_json_text(json, "type", "manifest");
        wb_json_text(json, "uri", issuer->manifest_uri);
    }
    wb_json_text(json, "tal", wb_snapshot_anchor_name(snapshot, deadline->origin));
    wb_json_time(json, "expires", deadline->at);
    wb_json_integer(json, "vrps", (int64_t)deadline->vrps);
    wb_json_object_end(json);
}

void wb_api_put_expiring(struct wb_json *json, const struct wb_snapshot *snapshot) {
    struct outlook outlook = {.now = wb_now()};
    if (snapshot != NULL)
        survey(&outlook, snapshot);
    wb_json_object(json, "expiring");
    wb_json_object(json, "vrpsWithin");
    for (size_t i = 0; i < WB_COUNT(spans); i++)
        wb_json_integer(json, spans[i].name, (int64_t)outlook.within[i]);
    wb_json_object_end(json);
    wb_json_array(json, "first");
    for (size_t i = 0; i < outlook.count; i++)
        put_deadline(json, snapshot, &outlook.first[i]);
    wb_json_array_end(json);
    wb_json_object_end(json);
}
