#include "rp/http/tally.h"

#include "base/map.h"

/* One tally for each issuer of the snapshot's findings, and a last one for all assertions. */
struct by_issuer {
    struct wb_tally *items;
    size_t local;
};

static enum wb_payload_kind kind_of(const struct wb_vrp *vrp) {
    return vrp->prefix.family == WB_IPV4 ? WB_PAYLOAD_IPV4 : WB_PAYLOAD_IPV6;
}

static void count_origins(struct by_issuer issuers, struct wb_origins origins,
                          enum wb_payload_kind kind) {
    for (size_t i = 0; i < origins.count; i++) {
        struct wb_tally *tally = &issuers.items[WB_MIN(origins.items[i].issuer, issuers.local)];
        (i == 0 ? tally->served : tally->duplicate)[kind]++;
    }
}

static void count_payloads(struct by_issuer issuers, const struct wb_snapshot *snapshot) {
    for (size_t i = 0; i < snapshot->vrp_count; i++)
        count_origins(issuers, wb_snapshot_vrp_origins(snapshot, &snapshot->vrps[i]),
                      kind_of(&snapshot->vrps[i]));
    for (size_t i = 0; i < snapshot->key_count; i++)
        count_origins(issuers, wb_snapshot_key_origins(snapshot, &snapshot->keys[i]),
                      WB_PAYLOAD_KEY);
    for (size_t i = 0; i < snapshot->aspa_count; i++)
        count_origins(issuers, wb_snapshot_aspa_origins(snapshot, &snapshot->aspas[i]),
                      WB_PAYLOAD_ASPA);
    for (size_t i = 0; i < snapshot->removed_count; i++)
        issuers.items[snapshot->removed[i].origin.issuer]
            .filtered[kind_of(&snapshot->removed[i].vrp)]++;
}

static void add(struct wb_tally *sum, const struct wb_tally *more) {
    for (size_t kind = 0; sum != NULL && kind < WB_PAYLOAD_KINDS; kind++) {
        sum->served[kind] += more->served[kind];
        sum->duplicate[kind] += more->duplicate[kind];
        sum->filtered[kind] += more->filtered[kind];
    }
}

static void name_tally(struct wb_map *names, const char *name, struct wb_tally *tally) {
    if (!wb_map_put(names, wb_cursor_of_text(name), tally))
        wb_out_of_memory();
}

/* `anchors` and `repositories` are parallel to the snapshot's findings. */
static void add_by_name(struct wb_tallies *tallies, const struct wb_findings *served,
                        const struct wb_tally *anchors, const struct wb_tally *repositories) {
    const struct wb_findings *latest = tallies->findings;
    struct wb_map names = {0};
    for (size_t i = 0; i < latest->anchors.count; i++)
        name_tally(&names, latest->anchors.items[i].name, &tallies->anchors[i]);
    for (size_t i = 0; i < served->anchors.count; i++)
        add(wb_map_get(&names, wb_cursor_of_text(served->anchors.items[i].name)), &anchors[i]);
    wb_map_free(&names, NULL);
    for (size_t i = 0; i < latest->repositories.count; i++)
        name_tally(&names, latest->repositories.items[i].uri, &tallies->repositories[i]);
    for (size_t i = 0; i < served->repositories.count; i++)
        add(wb_map_get(&names, wb_cursor_of_text(served->repositories.items[i].uri)),
            &repositories[i]);
    wb_map_free(&names, NULL);
}

static void count_snapshot(struct wb_tallies *tallies, const struct wb_snapshot *snapshot) {
    const struct wb_findings *served = snapshot->findings;
    struct by_issuer issuers = {wb_alloc(served->issuers.count + 1, sizeof(struct wb_tally)),
                                served->issuers.count};
    struct wb_tally *anchors = wb_alloc(served->anchors.count + 1, sizeof *anchors);
    struct wb_tally *repositories = wb_alloc(served->repositories.count + 1, sizeof *repositories);
    count_payloads(issuers, snapshot);
    tallies->all = tallies->local = issuers.items[issuers.local];
    for (size_t i = 0; i < served->issuers.count; i++) {
        const struct wb_issuer *issuer = &served->issuers.items[i];
        add(&tallies->all, &issuers.items[i]);
        add(&anchors[issuer->anchor], &issuers.items[i]);
        if (issuer->repository != WB_NO_INDEX)
            add(&repositories[issuer->repository], &issuers.items[i]);
    }
    add_by_name(tallies, served, anchors, repositories);
    free(repositories);
    free(anchors);
    free(issuers.items);
}

void wb_tallies_count(struct wb_tallies *tallies, const struct wb_snapshot *snapshot,
                      const struct wb_findings *findings) {
    static const struct wb_findings nothing;
    if (findings == NULL)
        findings = &nothing;
    *tallies = (struct wb_tallies){
        .findings = findings,
        .anchors = wb_alloc(findings->anchors.count + 1, sizeof(struct wb_tally)),
        .repositories = wb_alloc(findings->repositories.count + 1, sizeof(struct wb_tally)),
    };
    if (snapshot != NULL)
        count_snapshot(tallies, snapshot);
    for (size_t i = 0; i < findings->issuers.count; i++) {
        const struct wb_issuer *issuer = &findings->issuers.items[i];
        tallies->all.rejections += issuer->batch->rejection_count;
        tallies->anchors[issuer->anchor].rejections += issuer->batch->rejection_count;
        if (issuer->repository != WB_NO_INDEX)
            tallies->repositories[issuer->repository].rejections += issuer->batch->rejection_count;
    }
}

void wb_tallies_free(struct wb_tallies *tallies) {
    free(tallies->anchors);
    free(tallies->repositories);
}
