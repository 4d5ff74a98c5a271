#include "bench/workload/vrps.h"

#include "base/random.h"
#include "rp/import/vrp_file.h"
#include "rp/snapshot.h"

/* Roughly the RPKI's proportions. */
enum {
    VRPS_PER_IPV6 = 5,
    VRPS_PER_AS = 12,
};

static struct wb_findings *invent(size_t count) {
    struct wb_findings *findings = wb_findings_new();
    struct wb_batch_builder *builder = wb_batch_builder_new();
    struct wb_random random = {1};

    wb_batch_add_object(builder, &(struct wb_object){"", 0, WB_NEVER, .kind = WB_OBJECT_IMPORTED});
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = wb_random_next(&random);
        bool is_ipv6 = i % VRPS_PER_IPV6 == 0;
        struct wb_vrp vrp = {{is_ipv6 ? WB_IPV6 : WB_IPV4}, .asn = (uint32_t)(i / VRPS_PER_AS) + 1};
        vrp.prefix.length = vrp.max_length = is_ipv6 ? 48 : 24;
        memcpy(vrp.prefix.address, &bits, vrp.prefix.length / 8);
        vrp.prefix.address[0] |= is_ipv6 ? 0x20 : 0;
        wb_batch_add_vrp(builder, &vrp);
    }
    WB_PUSH(&findings->anchors)->name = "invented";
    *WB_PUSH(&findings->issuers) =
        (struct wb_issuer){wb_batch_finish(builder, "invented"), .parent = WB_NO_INDEX,
                           .repository = WB_NO_INDEX, .chain_expires = WB_NEVER};
    wb_batch_builder_free(builder);
    return findings;
}

struct wb_findings *wb_workload_findings(const char *path, size_t count, struct wb_error *err) {
    if (path == NULL)
        return invent(count);
    struct wb_findings *findings = wb_vrp_file_read(path, err);
    for (size_t i = 0; findings != NULL && i < findings->issuers.count; i++)
        if (findings->issuers.items[i].batch->vrp_count != 0)
            return findings;
    if (findings != NULL)
        wb_error_set(err, NULL, "it has no VRPs");
    wb_findings_release(findings);
    err->object = path;
    return NULL;
}

struct wb_vrp_table *wb_workload_table(const char *path, size_t count, struct wb_error *err) {
    struct wb_findings *findings = wb_workload_findings(path, count, err);
    if (findings == NULL)
        return NULL;
    const struct wb_snapshot *snapshot = wb_snapshot_build(findings, NULL, 0);
    struct wb_vrp_table *table = wb_vrp_table_new(
        wb_copy(snapshot->vrps, snapshot->vrp_count * sizeof *snapshot->vrps), snapshot->vrp_count);
    if (table == NULL)
        wb_out_of_memory();
    wb_snapshot_release(snapshot);
    wb_findings_release(findings);
    return table;
}
