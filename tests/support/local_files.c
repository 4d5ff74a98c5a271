#include "tests/support/local_files.h"

#include "rp/import/vrp_file.h"
#include "rp/slurm/slurm.h"
#include "tests/support/unit.h"

char *with_double_quotes(const char *text) {
    char *copy = wb_copy_text(text);
    for (char *quote = copy; (quote = strchr(quote, '\'')) != NULL;)
        *quote = '"';
    return copy;
}

struct wb_findings *findings_from_text(const char *text, struct wb_error *err) {
    char *file = with_double_quotes(text);
    struct wb_findings *findings = wb_vrp_file_parse(wb_cursor_of_text(file), "vrps", err);
    free(file);
    return findings;
}

const struct wb_slurm *slurm_from_text(const char *first, const char *second,
                                       struct wb_error *err) {
    static const char *const paths[] = {"a.json", "b.json"};
    char *a = with_double_quotes(first), *b = with_double_quotes(second != NULL ? second : "");
    const struct wb_cursor contents[] = {wb_cursor_of_text(a), wb_cursor_of_text(b)};
    const struct wb_slurm *slurm = wb_slurm_parse(paths, contents, second != NULL ? 2 : 1, err);
    free(a);
    free(b);
    return slurm;
}

const struct wb_snapshot *snapshot_from_text(const char *vrps, const char *slurm) {
    struct wb_error err = {0};
    const struct wb_findings *findings = findings_from_text(vrps, &err);
    const struct wb_slurm *local = slurm != NULL ? slurm_from_text(slurm, NULL, &err) : NULL;
    if (findings == NULL || (slurm != NULL && local == NULL))
        fail_msg("%s\n%s", err.cause, vrps);
    const struct wb_snapshot *snapshot = wb_snapshot_build(findings, local, 1000000000);
    wb_findings_release(findings);
    wb_slurm_release(local);
    return snapshot;
}

char *export_as_text(const struct wb_snapshot *snapshot, enum wb_export_format format,
                     const struct wb_export_filter *filter) {
    struct wb_export *export = wb_export_new(snapshot, format, filter);
    struct wb_buffer out = {0};
    while (wb_export_next(export, &out))
        continue;
    char *text = wb_copy_text(wb_buffer_text(&out));
    wb_buffer_free(&out);
    wb_export_free(export);
    return text;
}
