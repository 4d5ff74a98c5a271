/* The formats with one line for each VRP: CSV, and router configuration. */
#include "base/encoding.h"
#include "rp/export/format.h"

#define CSV "text/csv; charset=utf-8; header=present"
#define TEXT "text/plain; charset=utf-8"
#define COLUMNS "ASN,IP Prefix,Max Length"

static void put_columns(struct wb_buffer *out, const struct wb_vrp *vrp, const char *separator) {
    wb_export_put_number(out, "AS", vrp->asn);
    wb_put_text(out, separator);
    wb_export_put_prefix(out, &vrp->prefix);
    wb_export_put_number(out, separator, vrp->max_length);
    wb_put_text(out, separator);
}

static void write_csv(struct wb_buffer *out, const struct wb_export_item *item) {
    put_columns(out, item->vrp, ",");
    wb_put_csv_field(out, wb_export_anchor(item));
    wb_put_u8(out, '\n');
}

static void write_csv_with_expiry(struct wb_buffer *out, const struct wb_export_item *item) {
    put_columns(out, item->vrp, ",");
    wb_put_csv_field(out, wb_export_anchor(item));
    wb_export_put_number(out, ",", wb_export_expires_seconds(item));
    wb_put_u8(out, '\n');
}

static void write_quoted_csv(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_put_u8(out, '"');
    put_columns(out, item->vrp, "\",\"");
    size_t start = out->size;
    wb_put_csv_field(out, wb_export_anchor(item));
    if (!out->failed && out->size > start && out->bytes[start] == '"') {
        /* The field came with quotes of its own, and the opening one was already there. */
        memmove(out->bytes + start, out->bytes + start + 1, out->size - start - 1);
        out->size -= 2;
    }
    wb_put_text(out, "\"\n");
}

/* Writes "2023-08-04 12:00:00". */
static void put_csv_time(struct wb_buffer *out, int64_t instant) {
    char text[WB_TIME_TEXT_SIZE];
    if (instant == 0 || instant == WB_NEVER)
        wb_put_text(out, "N/A");
    else
        wb_put_format(out, "%.10s %.8s", text, wb_time_text(instant, text) + 11);
}

static void write_extended_csv(struct wb_buffer *out, const struct wb_export_item *item) {
    struct wb_origin origin = wb_export_origin(item);
    const struct wb_object *object = wb_snapshot_object(item->snapshot, origin);
    if (object->kind == WB_OBJECT_ROA) {
        char *uri = wb_format("%s%s", wb_snapshot_issuer(item->snapshot, origin)->batch->location,
                              object->name);
        wb_put_csv_field(out, wb_cursor_of_text(uri));
        free(uri);
    } else {
        wb_put_text(out, "N/A");
    }
    wb_put_u8(out, ',');
    put_columns(out, item->vrp, ",");
    put_csv_time(out, object->not_before);
    wb_put_u8(out, ',');
    put_csv_time(out, object->not_after);
    wb_put_u8(out, '\n');
}

static void write_bird2(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_put_text(out, "route ");
    wb_export_put_prefix(out, &item->vrp->prefix);
    wb_export_put_number(out, " max ", item->vrp->max_length);
    wb_export_put_number(out, " as ", item->vrp->asn);
    wb_put_text(out, ";\n");
}

/* A constant that changes makes BIRD run its filters again when it reloads. */
static void write_bird_tables(struct wb_buffer *out, const struct wb_snapshot *snapshot,
                              int64_t generated) {
    wb_export_put_number(
        out, "define force_roa_table_update = ", (uint32_t)WB_MAX(generated, snapshot->built));
    wb_put_text(out, ";\n\nroa4 table ROAS4;\nroa6 table ROAS6;\n\n");
}

static void write_bird_entry(struct wb_buffer *out, const struct wb_export_item *item) {
    if (item->vrp->prefix.family == WB_IPV6 &&
        (item->previous_vrp == NULL || item->previous_vrp->prefix.family == WB_IPV4))
        wb_put_text(out, "}\n\nprotocol static {\n\troa6 { table ROAS6; };\n\n");
    wb_put_u8(out, '\t');
    write_bird2(out, item);
}

static void write_openbgpd(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_put_text(out, "    ");
    wb_export_put_prefix(out, &item->vrp->prefix);
    if (item->vrp->max_length > item->vrp->prefix.length)
        wb_export_put_number(out, " maxlen ", item->vrp->max_length);
    wb_export_put_number(out, " source-as ", item->vrp->asn);
    wb_put_u8(out, '\n');
}

const struct wb_export_writer wb_export_csv = {
    CSV,
    .lists = {{write_csv, COLUMNS ",Trust Anchor\n"}},
};
const struct wb_export_writer wb_export_rpki_client_csv = {
    CSV,
    .lists = {{write_csv_with_expiry, COLUMNS ",Trust Anchor,Expires\n"}},
};
const struct wb_export_writer wb_export_csvcompat = {
    CSV,
    .lists = {{write_quoted_csv, "\"ASN\",\"IP Prefix\",\"Max Length\",\"Trust Anchor\"\n"}},
};
const struct wb_export_writer wb_export_csvext = {
    CSV,
    .lists = {{write_extended_csv, "URI," COLUMNS ",Not Before,Not After\n"}},
};
const struct wb_export_writer wb_export_bird2 = {
    TEXT,
    .lists = {{write_bird2}},
};
const struct wb_export_writer wb_export_rpki_client_bird = {
    TEXT,
    write_bird_tables,
    .lists = {{write_bird_entry, "protocol static {\n\troa4 { table ROAS4; };\n\n",
               .close = "}\n"}},
};
const struct wb_export_writer wb_export_openbgpd = {
    TEXT,
    .lists = {{write_openbgpd, "roa-set {\n", .close = "}\n"}},
};
