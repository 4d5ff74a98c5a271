/* VRP lists as CSV. The form has no mark at its end, so a cut shows only inside a row. */
#include "base/rows.h"
#include "base/text.h"
#include "rp/import/entries.h"
#include "rp/import/fields.h"
#include "rp/import/vrp_file.h"

enum {
    ASN,
    PREFIX,
    MAX_LENGTH,
    ANCHOR,
    EXPIRES,
    COLUMN_COUNT,
};

enum {
    EPOCH_DIGITS = 10,
    EARLIEST_EXPIRY = 1000000,
};

static bool is_max_length(struct wb_cursor cell) {
    return cell.left <= 3 && wb_cell_is_number(cell);
}

static bool is_anchor(struct wb_cursor cell) {
    return cell.at[0] > '9' && !wb_cell_is_asn(cell) && !wb_cell_is_prefix(cell);
}

static bool is_expiry(struct wb_cursor cell) {
    return cell.left >= EPOCH_DIGITS && cell.at[0] >= '0' && cell.at[0] <= '9';
}

static const struct wb_column columns[] = {
    [ASN] = {"AS number", WB_ASN_COLUMN_NAMES, WB_COLUMN_REQUIRED, wb_cell_is_asn},
    [PREFIX] = {"prefix", WB_PREFIX_COLUMN_NAMES, WB_COLUMN_REQUIRED, wb_cell_is_prefix},
    [MAX_LENGTH] = {"max length",
                    "maxlength maxlen max maxprefixlength maxprefixlen maximumlength "
                    "maximumprefixlength",
                    WB_COLUMN_EXPECTED, is_max_length},
    [ANCHOR] = {"trust anchor", "trustanchor ta tal anchor rir", WB_COLUMN_OPTIONAL, is_anchor},
    [EXPIRES] = {"expiry", "expires expiry notafter", WB_COLUMN_OPTIONAL, is_expiry},
    {0},
};

/* People leave the last line end out, so its lack alone proves nothing. */
static bool seems_cut(const struct wb_entries *entries, const struct wb_cursor *cells, int column) {
    switch (column) {
    case MAX_LENGTH:
        return cells[column].left == 0;
    case ANCHOR:
        return wb_entries_continue_anchor(entries, cells[column]);
    case EXPIRES:
        return cells[column].left < EPOCH_DIGITS && !wb_text_is(cells[column], "N/A");
    default:
        return false;
    }
}

/* A table with a gap in a column of numbers is often saved with "24.0" for 24. */
static struct wb_cursor without_point_zero(struct wb_cursor cell) {
    struct wb_cursor fraction = cell, whole;
    return wb_take_until(&fraction, '.', &whole) && wb_text_is(fraction, "0") ? whole : cell;
}

/* A spreadsheet's count of days would pass for a time in 1970, and the row would be dropped. */
static bool parse_expiry(struct wb_cursor cell, int64_t *out, struct wb_error *err) {
    if (!wb_entry_expiry_parse(without_point_zero(cell), out, err))
        return false;
    return *out >= EARLIEST_EXPIRY ||
           wb_fail(err, NULL,
                   "the expiry \"%.*s\" is not seconds since 1970; was it saved as days?",
                   WB_QUOTE(cell));
}

static bool add_row(struct wb_entries *entries, const struct wb_cursor *cells, int open_column,
                    struct wb_error *err) {
    struct wb_entry_source source = {.anchor = cells[ANCHOR]};
    struct wb_vrp vrp;
    if (seems_cut(entries, cells, open_column))
        return wb_fail(err, NULL,
                       "the text ends inside the %s \"%.*s\" and seems cut short; "
                       "if it is whole, end the line",
                       columns[open_column].title, WB_QUOTE(cells[open_column]));
    if (!wb_asn_parse(cells[ASN], &vrp.asn, err) ||
        !wb_prefix_parse(cells[PREFIX], &vrp.prefix, err))
        return false;
    vrp.max_length = vrp.prefix.length;
    return (cells[MAX_LENGTH].left == 0 ||
            wb_max_length_parse(without_point_zero(cells[MAX_LENGTH]), &vrp.max_length, err)) &&
           parse_expiry(cells[EXPIRES], &source.expires, err) &&
           wb_entries_add_vrp(entries, &source, &vrp, err);
}

bool wb_entries_read_csv(struct wb_entries *entries, struct wb_input *input, struct wb_cursor start,
                         struct wb_error *err) {
    struct wb_rows *rows = wb_rows_open(input, start, columns);
    struct wb_cursor cells[COLUMN_COUNT];
    enum wb_row_result result;
    size_t count = 0;
    wb_rows_limit(rows, WB_MAX_IMPORTED_SIZE);
    for (; (result = wb_rows_next(rows, cells, err)) == WB_ROW_READ; count++) {
        if (!add_row(entries, cells, wb_rows_open_column(rows), err)) {
            wb_rows_blame(rows, err);
            break;
        }
    }
    wb_rows_close(rows);
    if (result == WB_ROW_END && count == 0)
        return wb_fail(err, NULL, "there are no rows of VRPs; the file is empty or cut short");
    return result == WB_ROW_END;
}
