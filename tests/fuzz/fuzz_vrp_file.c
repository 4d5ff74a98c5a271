/* A VRP file that is accepted holds only possible VRPs, and survives being written and read. */
#include "rp/import/vrp_file.h"
#include "tests/support/local_files.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct wb_snapshot *read_set(struct wb_cursor file) {
    struct wb_error err = {0};
    const struct wb_findings *findings = wb_vrp_file_parse(file, "fuzz", &err);
    if (findings == NULL && err.cause[0] == '\0')
        abort();
    const struct wb_snapshot *snapshot = findings ? wb_snapshot_build(findings, NULL, 0) : NULL;
    wb_findings_release(findings);
    return snapshot;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const struct wb_snapshot *first = read_set(wb_cursor_of(data, size));
    if (first == NULL)
        return 0;
    free(export_as_text(first, size % WB_EXPORT_FORMAT_COUNT, NULL));
    char *text = export_as_text(first, size % 2 ? WB_EXPORT_JSONEXT : WB_EXPORT_RPKI_CLIENT, NULL);
    const struct wb_snapshot *second = read_set(wb_cursor_of_text(text));
    if (second == NULL || second->vrp_count != first->vrp_count ||
        second->key_count != first->key_count || second->aspa_count != first->aspa_count)
        abort();
    for (size_t i = 0; i < first->vrp_count; i++)
        if (!wb_vrp_check(&first->vrps[i], NULL) ||
            wb_vrp_compare(&first->vrps[i], &second->vrps[i]) != 0)
            abort();
    free(text);
    wb_snapshot_release(first);
    wb_snapshot_release(second);
    return 0;
}
