#include "rp/import/vrp_file.h"

#include "base/json_reader.h"
#include "base/text.h"
#include "rp/import/entries.h"

/* Reads until something other than white space shows what form the file has. */
static bool read_start(struct wb_input *input, struct wb_buffer *start, struct wb_error *err) {
    while (wb_trim(wb_buffer_cursor(start)).left == 0) {
        struct wb_cursor piece;
        if (!wb_input_next_text(input, &piece, err))
            return false;
        if (piece.left == 0 || start->size > WB_MAX_JSON_TOKEN)
            return wb_fail(err, NULL, "the file is empty");
        wb_put_cursor(start, piece);
        if (start->failed)
            wb_out_of_memory();
    }
    return true;
}

static bool read_entries(struct wb_input *input, struct wb_entries *entries, int64_t *generated,
                         struct wb_error *err) {
    struct wb_buffer start = {0};
    bool whole = read_start(input, &start, err);
    struct wb_cursor text = wb_buffer_cursor(&start), first = wb_trim(text);
    if (whole && (wb_take_word(&first, "{") || wb_take_word(&first, "[")))
        whole = wb_entries_read_json(entries, input, text, generated, err);
    else if (whole && wb_take_word(&first, "<"))
        whole = wb_fail(err, NULL, "this is HTML or XML, not a list of VRPs in JSON or CSV");
    else if (whole)
        whole = wb_entries_read_csv(entries, input, text, err);
    wb_buffer_free(&start);
    return whole;
}

/* Closes `input`, which may be NULL. */
static struct wb_findings *read_findings(struct wb_input *input, const char *location,
                                         struct wb_error *err) {
    if (input == NULL)
        return NULL;
    int64_t started = wb_now(), generated = 0;
    uint64_t started_ns = wb_monotonic_ns();
    struct wb_entries *entries = wb_entries_new();
    struct wb_findings *findings = NULL;
    bool whole = read_entries(input, entries, &generated, err);
    wb_input_close(input);
    if (whole) {
        findings = wb_findings_new();
        wb_entries_to_findings(entries, location, findings);
        findings->generated = generated;
        findings->started = started;
        findings->finished = wb_now();
        findings->seconds = (double)(wb_monotonic_ns() - started_ns) / WB_NS_PER_SECOND;
        findings->next_change = WB_NEVER;
    }
    wb_entries_free(entries);
    return findings;
}

struct wb_findings *wb_vrp_file_read(const char *path, struct wb_error *err) {
    return read_findings(wb_input_open(path, err), path, err);
}

struct wb_findings *wb_vrp_file_parse(struct wb_cursor bytes, const char *location,
                                      struct wb_error *err) {
    return read_findings(wb_input_open_bytes(bytes, err), location, err);
}
