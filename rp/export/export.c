#include "rp/export/export.h"

#include "base/file.h"
#include "rp/export/format.h"

enum {
    PIECE_SIZE = 60000
};

const char *const wb_export_format_names[] = {
    "csv",         "csvcompat",       "csvext",           "json",  "jsonext",  "slurm", "slurm2",
    "rpki-client", "rpki-client-csv", "rpki-client-bird", "bird2", "openbgpd", "none",  NULL,
};

static const struct wb_export_writer nothing = {.media_type = "text/plain; charset=utf-8"};

static const struct wb_export_writer *const writers[] = {
    &wb_export_csv,
    &wb_export_csvcompat,
    &wb_export_csvext,
    &wb_export_json,
    &wb_export_jsonext,
    &wb_export_slurm,
    &wb_export_slurm2,
    &wb_export_rpki_client,
    &wb_export_rpki_client_csv,
    &wb_export_rpki_client_bird,
    &wb_export_bird2,
    &wb_export_openbgpd,
    &nothing,
};

_Static_assert(WB_COUNT(writers) == WB_EXPORT_FORMAT_COUNT &&
                   WB_COUNT(wb_export_format_names) == WB_EXPORT_FORMAT_COUNT + 1,
               "each format has a name and a writer");

struct wb_export {
    const struct wb_snapshot *snapshot;
    const struct wb_export_writer *writer;
    struct wb_selection selection;
    bool excluded[WB_EXPORT_LIST_COUNT];
    int64_t generated;
    bool started;
    enum wb_export_list_kind list;
    size_t next, written; /* Items of that list. */
    const struct wb_vrp *previous_vrp;
};

const char *wb_export_media_type(enum wb_export_format format) {
    return writers[format]->media_type;
}

struct wb_origin wb_export_origin(const struct wb_export_item *item) {
    struct wb_origin best = item->origins.items[0];
    for (size_t i = 1; i < item->origins.count; i++) {
        struct wb_origin other = item->origins.items[i];
        if (wb_snapshot_anchor_name(item->snapshot, other) != NULL &&
            (wb_snapshot_anchor_name(item->snapshot, best) == NULL ||
             wb_snapshot_expires(item->snapshot, other) >
                 wb_snapshot_expires(item->snapshot, best)))
            best = other;
    }
    return best;
}

struct wb_cursor wb_export_anchor(const struct wb_export_item *item) {
    const char *name = wb_snapshot_anchor_name(item->snapshot, wb_export_origin(item));
    return wb_cursor_of_text(name != NULL ? name : "N/A");
}

int64_t wb_export_expires(const struct wb_export_item *item) {
    return wb_snapshot_expires(item->snapshot,
                               wb_snapshot_longest_lived(item->snapshot, item->origins));
}

void wb_export_put_prefix(struct wb_buffer *out, const struct wb_prefix *prefix) {
    char text[WB_PREFIX_TEXT_SIZE];
    wb_put_text(out, wb_prefix_text(prefix, text));
}

struct wb_export *wb_export_new(const struct wb_snapshot *snapshot, enum wb_export_format format,
                                const struct wb_export_filter *filter) {
    static const struct wb_export_filter everything;
    struct wb_export *export = WB_NEW(struct wb_export);
    export->snapshot = wb_snapshot_hold(snapshot);
    export->writer = writers[format];
    export->generated =
        snapshot->findings->generated != 0 ? snapshot->findings->generated : snapshot->built;
    if (filter == NULL)
        filter = &everything;
    export->selection = wb_selection_of(filter);
    export->excluded[WB_EXPORT_VRPS] = filter->no_vrps;
    export->excluded[WB_EXPORT_KEYS] = filter->no_keys;
    export->excluded[WB_EXPORT_ASPAS] = filter->no_aspas;
    return export;
}

void wb_export_set_generated(struct wb_export *export, int64_t instant) {
    export->generated = instant;
}

void wb_export_free(struct wb_export *export) {
    if (export == NULL)
        return;
    wb_snapshot_release(export->snapshot);
    wb_selection_free(&export->selection);
    free(export);
}

static void put_any(struct wb_buffer *out, const char *text) {
    if (text != NULL)
        wb_put_text(out, text);
}

/* Fills `item` from the next payload, unless the filter leaves that out. */
static bool take_item(struct wb_export *export, struct wb_export_item *item) {
    const struct wb_snapshot *snapshot = item->snapshot = export->snapshot;
    size_t index = export->next++;
    if (export->list == WB_EXPORT_VRPS) {
        item->vrp = &snapshot->vrps[index];
        item->origins = wb_snapshot_vrp_origins(snapshot, item->vrp);
        return wb_selection_has_vrp(&export->selection, item->vrp);
    }
    if (export->list == WB_EXPORT_KEYS) {
        item->key = &snapshot->keys[index];
        item->origins = wb_snapshot_key_origins(snapshot, item->key);
        return wb_selection_has_asn(&export->selection, item->key->asn);
    }
    item->aspa = &snapshot->aspas[index];
    item->origins = wb_snapshot_aspa_origins(snapshot, item->aspa);
    return wb_selection_has_asn(&export->selection, item->aspa->customer);
}

/* Writes more of the current list. True once it is whole. */
static bool write_list(struct wb_export *export, struct wb_buffer *out, size_t size_limit) {
    const struct wb_export_list *list = &export->writer->lists[export->list];
    const struct wb_snapshot *snapshot = export->snapshot;
    bool excluded = export->excluded[export->list];
    const size_t counts[] = {snapshot->vrp_count, snapshot->key_count, snapshot->aspa_count};
    if (list->write == NULL || (excluded && export->writer->omits_excluded))
        return true;

    size_t count = excluded ? 0 : counts[export->list];
    if (export->next == 0)
        put_any(out, list->open);
    while (export->next < count) {
        struct wb_export_item item = {.previous_vrp = export->previous_vrp};
        if (take_item(export, &item)) {
            if (export->written++ != 0)
                put_any(out, list->between);
            list->write(out, &item);
            export->previous_vrp = export->list == WB_EXPORT_VRPS ? item.vrp : NULL;
        }
        if (out->size >= size_limit)
            return false;
    }
    put_any(out, list->close);
    return true;
}

bool wb_export_next(struct wb_export *export, struct wb_buffer *out) {
    size_t size_limit = out->size + PIECE_SIZE;
    if (!export->started && export->writer->write_head != NULL)
        export->writer->write_head(out, export->snapshot, export->generated);
    export->started = true;
    while (export->list < WB_EXPORT_LIST_COUNT && write_list(export, out, size_limit)) {
        export->next = export->written = 0;
        if (++export->list == WB_EXPORT_LIST_COUNT)
            put_any(out, export->writer->tail);
    }
    if (out->failed)
        wb_out_of_memory();
    return export->list < WB_EXPORT_LIST_COUNT;
}

bool wb_export_to_file(const struct wb_snapshot *snapshot, enum wb_export_format format,
                       const struct wb_export_filter *filter, const char *path,
                       struct wb_error *err) {
    struct wb_output *output = wb_output_open(path, 0666, err);
    if (output == NULL)
        return false;
    struct wb_export *export = wb_export_new(snapshot, format, filter);
    struct wb_buffer piece = {0};
    bool more = true, written = true;
    while (more && written) {
        wb_buffer_clear(&piece);
        more = wb_export_next(export, &piece);
        written = wb_output_write(output, wb_buffer_cursor(&piece), err);
    }
    wb_buffer_free(&piece);
    wb_export_free(export);
    if (written)
        return wb_output_commit(output, err);
    wb_output_abandon(output);
    return false;
}
