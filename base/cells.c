#include "base/cells.h"

#include "base/alloc.h"
#include "base/text.h"

#include <ctype.h>

enum {
    NAME_SIZE = 48
};

static const char separators[] = ",;\t| ";

static bool parts_cells(uint8_t byte, uint8_t separator) {
    return byte == separator || (separator == ' ' && byte == '\t');
}

static void skip_padding(struct wb_cursor *line, uint8_t separator) {
    while (line->left > 0 && (line->at[0] == ' ' || (line->at[0] == '\t' && separator != '\t')))
        wb_skip(line, 1);
}

static struct wb_cursor take_plain(struct wb_cursor *line, uint8_t separator) {
    struct wb_cursor cell = {0};
    size_t size = 0;
    while (size < line->left && !parts_cells(line->at[size], separator))
        size++;
    wb_take(line, size, &cell);
    return cell;
}

/* RFC 4180 section 2: a quote inside quotes is doubled. */
static bool take_quoted(struct wb_cells *cells, struct wb_cursor *line, struct wb_cursor *cell) {
    size_t start = cells->unquoted.size;
    uint8_t byte;
    wb_skip(line, 1);
    while (wb_take_u8(line, &byte)) {
        if (byte == '"' && !wb_take_word(line, "\"")) {
            *cell = wb_cursor_of(cells->unquoted.bytes + start, cells->unquoted.size - start);
            return true;
        }
        wb_put_u8(&cells->unquoted, byte);
    }
    return false;
}

bool wb_cells_split(struct wb_cells *cells, struct wb_cursor line, uint8_t separator,
                    struct wb_error *err) {
    cells->count = 0;
    cells->open_quote = false;
    wb_buffer_clear(&cells->unquoted);
    if (!wb_buffer_reserve(&cells->unquoted, line.left + 1)) /* So that cells never move. */
        wb_out_of_memory();
    do {
        struct wb_cursor cell;
        skip_padding(&line, separator);
        if (separator == ' ' && line.left == 0)
            break;
        if (line.left == 0 || line.at[0] != '"') {
            cell = wb_unquote(take_plain(&line, separator));
        } else if (!take_quoted(cells, &line, &cell)) {
            cells->open_quote = true;
            return wb_fail(err, NULL, "a quote is never closed");
        } else if (wb_trim(take_plain(&line, separator)).left != 0) {
            return wb_fail(err, NULL, "text follows a closing quote");
        }
        if (cells->count < WB_MAX_ROW_CELLS)
            cells->items[cells->count++] = wb_trim(cell);
        else if (cell.left != 0)
            return wb_fail(err, NULL, "more than %d cells", WB_MAX_ROW_CELLS);
    } while (wb_skip(&line, 1));
    return true;
}

static size_t count_of(struct wb_cursor text, const char *bytes) {
    size_t count = 0;
    for (uint8_t byte; wb_take_u8(&text, &byte);)
        count += wb_is_one_of(byte, bytes);
    return count;
}

bool wb_cell_is_prefix(struct wb_cursor cell) {
    size_t dots = 0, colons = 0, slashes = 0;
    for (size_t i = 0; i < cell.left; i++) {
        dots += cell.at[i] == '.';
        colons += cell.at[i] == ':';
        slashes += cell.at[i] == '/';
        if (!isxdigit(cell.at[i]) && cell.at[i] != '.' && cell.at[i] != ':' && cell.at[i] != '/')
            return false;
    }
    /* Dates and times of day have two dots or colons, and no slash with them. */
    return slashes != 0 ? dots + colons != 0
                        : dots > 2 || colons > 2 || (colons == 2 && cell.at[cell.left - 1] == ':');
}

bool wb_cell_is_number(struct wb_cursor cell) {
    for (size_t i = 0; i < cell.left; i++)
        if (!isdigit(cell.at[i]))
            return false;
    return cell.left != 0;
}

bool wb_cell_is_asn(struct wb_cursor cell) {
    if (wb_take_word(&cell, "AS"))
        cell = wb_trim(cell);
    return wb_cell_is_number(cell);
}

/* The column that a header's cell names, or -1. A remark in brackets is left out. */
static int column_named(const struct wb_column *columns, struct wb_cursor cell) {
    char name[NAME_SIZE];
    size_t size = 0;
    for (uint8_t byte; wb_take_u8(&cell, &byte) && byte != '(' && size < sizeof name;)
        if (isalnum(byte))
            name[size++] = (char)tolower(byte);
    for (int i = 0; columns[i].title != NULL; i++) {
        struct wb_cursor names = wb_cursor_of_text(columns[i].names), known;
        while (wb_take_until(&names, ' ', &known))
            if (wb_cursor_equal(known, wb_cursor_of(name, size)))
                return i;
    }
    return -1;
}

/* Where spaces part the cells, a name such as "Max Length" arrives in two. */
static void join_names(const struct wb_column *columns, struct wb_cells *cells) {
    size_t kept = 0;
    for (size_t i = 0; i < cells->count; i++) {
        struct wb_cursor *cell = &cells->items[i];
        cells->items[kept++] = *cell;
        if (i + 1 == cells->count || cells->unquoted.size != 0 || cell[1].left == 0 ||
            cell[1].at != cell->at + cell->left + 1)
            continue;
        struct wb_cursor both = wb_cursor_of(cell->at, cell->left + 1 + cell[1].left);
        if (column_named(columns, both) >= 0) {
            cells->items[kept - 1] = both;
            i++;
        }
    }
    cells->count = kept;
}

static void start_layout(struct wb_layout *layout, uint8_t separator, size_t width) {
    *layout = (struct wb_layout){.separator = separator, .width = width};
    for (size_t i = 0; i < WB_MAX_COLUMNS; i++)
        layout->cell_of[i] = -1;
}

static const struct wb_column *first_absent(const struct wb_layout *layout,
                                            const struct wb_column *columns,
                                            enum wb_column_need need) {
    for (size_t i = 0; columns[i].title != NULL; i++)
        if (columns[i].need == need && layout->cell_of[i] < 0)
            return &columns[i];
    return NULL;
}

bool wb_layout_from_header(struct wb_layout *layout, const struct wb_column *columns,
                           struct wb_cells *cells, struct wb_cursor line) {
    for (const char *separator = separators; *separator != '\0'; separator++) {
        struct wb_layout found;
        size_t known = 0;
        if (!wb_cells_split(cells, line, (uint8_t)*separator, NULL))
            continue;
        if (*separator == ' ')
            join_names(columns, cells);
        start_layout(&found, (uint8_t)*separator, cells->count);
        for (size_t i = 0; i < cells->count; i++) {
            int column = column_named(columns, cells->items[i]);
            known += column >= 0;
            if (column >= 0 && found.cell_of[column] < 0)
                found.cell_of[column] = (int)i;
        }
        /* A title such as "Routes by prefix and origin" is mostly other words. */
        bool is_sentence = *separator == ' ' && cells->count > known + 1;
        if (first_absent(&found, columns, WB_COLUMN_REQUIRED) == NULL && !is_sentence) {
            *layout = found;
            return true;
        }
    }
    return false;
}

bool wb_layout_check_header(const struct wb_layout *layout, const struct wb_column *columns,
                            const struct wb_cells *cells, struct wb_error *err) {
    const struct wb_column *absent = first_absent(layout, columns, WB_COLUMN_EXPECTED);
    for (size_t i = 0; i < cells->count; i++) {
        struct wb_cursor name = cells->items[i];
        int column = column_named(columns, name);
        if (column >= 0 && layout->cell_of[column] != (int)i)
            return wb_fail(err, NULL, "both \"%.*s\" and \"%.*s\" could be the %s; rename one",
                           WB_QUOTE(cells->items[layout->cell_of[column]]), WB_QUOTE(name),
                           columns[column].title);
        if (column < 0 && name.left != 0 && absent != NULL)
            return wb_fail(err, NULL,
                           "no column is named as the %s, and \"%.*s\" could be it; "
                           "rename or remove that column",
                           absent->title, WB_QUOTE(name));
    }
    return true;
}

/* The first free cell that fits, with "AS64496" ahead of a bare number. Counts its equals. */
static int best_cell(const struct wb_column *column, const struct wb_cells *cells,
                     const bool *taken, size_t *equals) {
    int best = -1, best_rank = 0;
    for (size_t i = 0; i < cells->count; i++) {
        if (taken[i] || cells->items[i].left == 0 || !column->fits(cells->items[i]))
            continue;
        int rank =
            column->need == WB_COLUMN_REQUIRED && !wb_cell_is_number(cells->items[i]) ? 2 : 1;
        if (rank > best_rank) {
            best = (int)i;
            best_rank = rank;
            *equals = 0;
        }
        *equals += rank == best_rank;
    }
    return best;
}

static bool match_looks(struct wb_layout *layout, const struct wb_column *columns,
                        const struct wb_cells *cells, struct wb_error *err) {
    bool taken[WB_MAX_ROW_CELLS] = {0};
    for (int i = 0; columns[i].title != NULL; i++) {
        size_t equals = 0;
        int cell = best_cell(&columns[i], cells, taken, &equals);
        bool required = columns[i].need == WB_COLUMN_REQUIRED;
        if (cell < 0 && required)
            return wb_fail(err, NULL, "no %s", columns[i].title);
        if (equals > 1 && required && cell != i)
            return wb_fail(err, NULL, "several cells could be the %s; add a header",
                           columns[i].title);
        if (cell >= 0)
            taken[cell] = true;
        layout->cell_of[i] = cell;
    }
    for (size_t i = 0; i < cells->count; i++)
        if (!taken[i] && count_of(cells->items[i], "0123456789") != 0)
            return wb_fail(err, NULL, "cannot tell what \"%.*s\" is; remove it or add a header",
                           WB_QUOTE(cells->items[i]));
    return true;
}

static bool is_spreadsheet_error(struct wb_cursor text) {
    static const char *const errors[] = {"#N/A",  "#REF!",   "#VALUE!", "#NAME?",
                                         "#NUM!", "#DIV/0!", "#NULL!"};
    for (size_t i = 0; i < WB_COUNT(errors); i++)
        if (wb_take_word(&text, errors[i]))
            return true;
    return false;
}

bool wb_is_comment(struct wb_cursor text) {
    text = wb_trim(text);
    return text.left != 0 && text.at[0] == '#' && !is_spreadsheet_error(text);
}

bool wb_layout_from_looks(struct wb_layout *layout, const struct wb_column *columns,
                          struct wb_cells *cells, struct wb_cursor line, struct wb_error *err) {
    struct wb_error *first_err = err;
    struct wb_cursor rest = line, uncommented = line;
    wb_take_until(&rest, '#', &uncommented);
    wb_take(&line, uncommented.left, &uncommented);
    if (is_spreadsheet_error(line))
        return wb_fail(err, NULL, "\"%.*s\" stands in place of a value", WB_QUOTE(line));
    line = uncommented;
    for (const char *separator = separators; *separator != '\0'; separator++) {
        if (*separator != ' ' && memchr(line.at, *separator, line.left) == NULL)
            continue;
        bool split = wb_cells_split(cells, line, (uint8_t)*separator, first_err);
        start_layout(layout, (uint8_t)*separator, cells->count);
        if (split && match_looks(layout, columns, cells, first_err))
            return true;
        first_err = NULL;
    }
    return wb_fail(err, NULL, "\"%.*s\": %s", WB_QUOTE(wb_trim(line)), err ? err->cause : "");
}

bool wb_line_resembles_row(struct wb_cells *cells, struct wb_cursor line) {
    for (const char *separator = separators; *separator != '\0'; separator++) {
        wb_cells_split(cells, line, (uint8_t)*separator, NULL);
        for (size_t i = 0; i < cells->count; i++) {
            struct wb_cursor cell = cells->items[i];
            bool short_line = *separator != ' ' || cells->count <= 2;
            if (wb_cell_is_prefix(cell) || (short_line && wb_cell_is_asn(cell)))
                return true;
        }
    }
    return false;
}
