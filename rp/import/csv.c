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
    MOST_TYPED_ROWS = 100,
};

#define SEEMS_CUT "seems cut short; if it is whole, end the line"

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

/* What the rows so far say of the next. */
struct progress {
    size_t rows;
    bool filled[COLUMN_COUNT]; /* In the latest row. */
};

/* Whether one more digit could make another length of it, as with the "12" of "128". */
static bool is_start_of_length(struct wb_cursor digits, struct wb_cursor prefix) {
    unsigned bits = memchr(prefix.at, ':', prefix.left) != NULL ? 128 : 32;
    uint64_t length;
    return digits.left == 0 || (wb_decimal_parse(digits, bits / 10, &length) && length != 0);
}

/* People leave the last line end out, so its lack alone proves nothing. Any AS number could be the
 * start of a longer one, so there only a list that nobody would type is doubted. */
static bool seems_cut(const struct wb_entries *entries, const struct progress *progress,
                      const struct wb_cursor *cells, int column) {
    struct wb_cursor length = cells[PREFIX], address;
    switch (column) {
    case ASN:
        return progress->rows >= MOST_TYPED_ROWS;
    case PREFIX:
        return wb_take_until(&length, '/', &address) && is_start_of_length(length, cells[PREFIX]);
    case MAX_LENGTH:
        return is_start_of_length(cells[column], cells[PREFIX]);
    case ANCHOR:
        return wb_entries_continue_anchor(entries, cells[column]);
    case EXPIRES:
        return cells[column].left < EPOCH_DIGITS && !wb_text_is(cells[column], "N/A");
    default:
        return false;
    }
}

static bool check_whole(const struct wb_entries *entries, const struct wb_rows *rows,
                        struct progress *progress, const struct wb_cursor *cells,
                        struct wb_error *err) {
    int open = wb_rows_open_column(rows);
    if (seems_cut(entries, progress, cells, open))
        return wb_fail(err, NULL, "the text ends inside the %s \"%.*s\" and " SEEMS_CUT,
                       columns[open].title, WB_QUOTE(cells[open]));
    for (int i = 0; i < COLUMN_COUNT; i++) {
        if (progress->filled[i] && cells[i].left == 0 && wb_rows_may_lack_cells(rows))
            return wb_fail(err, NULL, "the text ends before the %s and " SEEMS_CUT,
                           columns[i].title);
        progress->filled[i] = cells[i].left != 0;
    }
    progress->rows++;
    return true;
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

static bool add_row(struct wb_entries *entries, const struct wb_cursor *cells,
                    struct wb_error *err) {
    struct wb_entry_source source = {.anchor = cells[ANCHOR]};
    struct wb_vrp vrp;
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
    struct progress progress = {0};
    wb_rows_limit(rows, WB_MAX_IMPORTED_SIZE);
    while ((result = wb_rows_next(rows, cells, err)) == WB_ROW_READ) {
        if (!check_whole(entries, rows, &progress, cells, err) || !add_row(entries, cells, err)) {
            wb_rows_blame(rows, err);
            break;
        }
    }
    wb_rows_close(rows);
    if (result == WB_ROW_END && progress.rows == 0)
        return wb_fail(err, NULL, "there are no rows of VRPs; the file is empty or cut short");
    return result == WB_ROW_END;
}
