/* Conflicts between assignment paths, as JSON. */
#include "rp/explain/explain.h"

static void put_claim(struct wb_json *json, const char *key, const struct wb_snapshot *snapshot,
                      const struct wb_vrp_record *record) {
    const struct wb_issuer *issuer = wb_snapshot_issuer(snapshot, record->origin);
    char *uri = wb_format("%s%s", issuer->batch->location,
                          wb_snapshot_object(snapshot, record->origin)->name);

    wb_json_object(json, key);
    wb_json_asn(json, "asn", record->vrp.asn);
    wb_json_prefix(json, "prefix", &record->vrp.prefix);
    wb_json_integer(json, "maxLength", record->vrp.max_length);
    wb_json_integer(json, "pathLength", issuer->depth + 1);
    wb_json_text(json, "uri", uri);
    wb_json_object_end(json);
    free(uri);
}

void wb_json_conflict(struct wb_json *json, const struct wb_snapshot *snapshot,
                      const struct wb_conflict *conflict) {
    wb_json_object(json, NULL);
    put_claim(json, "loser", snapshot, &conflict->loser);
    put_claim(json, "winner", snapshot, &conflict->winner);
    wb_json_bool(json, "enforced", snapshot->findings->enforces_longest_path);
    wb_json_object_end(json);
}
