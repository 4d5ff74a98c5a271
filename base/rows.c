#include "base/rows.h"

#include "base/alloc.h"
#include "base/cells.h"
#include "base/text.h"

#include <inttypes.h>

/* A place in the buffered text. */
struct place {
    size_t offset, line;
};

struct wb_rows {
    struct wb_input *input;
    const struct wb_column *columns;
    struct wb_buffer text;
    uint64_t size_read, most;
    bool at_end;

    struct place next; /* `line` counts the lines before it. */
    size_t line;       /* Where the last row began. */
    bool unended;      /* No line end followed it. */

    bool started, has_header;
    size_t first_row_line; /* Without a header, what comes before this may be a title. */
    struct wb_layout layout;
    struct wb_cells cells;
};

struct wb_rows *wb_rows_open(struct wb_input *input, struct wb_cursor start,
                             const struct wb_column *columns) {
    struct wb_rows *rows = WB_NEW(struct wb_rows);
    rows->input = input;
    rows->columns = columns;
    rows->most = UINT64_MAX;
    wb_buffer_reserve(&rows->text, 1);
    wb_put_cursor(&rows->text, start);
    if (rows->text.failed)
        wb_out_of_memory();
    return rows;
}

void wb_rows_limit(struct wb_rows *rows, uint64_t most) {
    rows->most = most;
}

void wb_rows_close(struct wb_rows *rows) {
    if (rows == NULL)
        return;
    wb_buffer_free(&rows->text);
    wb_buffer_free(&rows->cells.unquoted);
    free(rows);
}

static struct wb_cursor text_from(const struct wb_rows *rows, size_t offset) {
    struct wb_cursor text = wb_buffer_cursor(&rows->text);
    wb_skip(&text, offset);
    return text;
}

static bool read_more(struct wb_rows *rows, struct wb_error *err) {
    struct wb_cursor piece;
    if (!wb_input_next_text(rows->input, &piece, err))
        return false;
    rows->at_end = piece.left == 0;
    rows->size_read += piece.left;
    if (rows->size_read > rows->most)
        return wb_fail(err, NULL, "more than %" PRIu64 " bytes", rows->most);
    wb_put_cursor(&rows->text, piece);
    if (rows->text.failed)
        wb_out_of_memory();
    return true;
}

/* Reads to the next line end, and gives the text from `start` up to it. */
static enum wb_row_result read_line(struct wb_rows *rows, size_t start, struct wb_cursor *line,
                                    struct wb_error *err) {
    for (;;) {
        struct wb_cursor rest = text_from(rows, rows->next.offset), part;
        size_t left = rest.left;
        if (!wb_take_until(&rest, '\n', &part))
            part = rest;
        size_t size = rows->next.offset - start + part.left;
        if (size > WB_MAX_ROW_SIZE) {
            wb_error_set(err, NULL, "longer than %d bytes", WB_MAX_ROW_SIZE);
            return WB_ROW_FAILED;
        }
        if (part.left < left || (rows->at_end && left != 0)) {
            rows->unended = part.left == left;
            rows->next = (struct place){rows->text.size - rest.left, rows->next.line + 1};
            *line = wb_cursor_of(text_from(rows, start).at, size);
            return WB_ROW_READ;
        }
        if (rows->at_end)
            return WB_ROW_END;
        if (!read_more(rows, err))
            return WB_ROW_FAILED;
    }
}

static bool is_blank(struct wb_cursor line) {
    uint8_t byte;
    line = wb_trim(line);
    while (wb_take_u8(&line, &byte))
        if (!wb_is_one_of(byte, ",;|\t \"\x1a"))
            return false;
    return true;
}

/* The next line that is not blank. Unless `keep` is set, the text before it may be let go. */
static enum wb_row_result next_line(struct wb_rows *rows, bool keep, struct wb_cursor *line,
                                    struct wb_error *err) {
    enum wb_row_result result;
    do {
        if (!keep && rows->next.offset > WB_MAX_ROW_SIZE &&
            rows->next.offset > rows->text.size / 2) {
            wb_buffer_drop(&rows->text, rows->next.offset);
            rows->next.offset = 0;
        }
        rows->line = rows->next.line + 1;
        result = read_line(rows, rows->next.offset, line, err);
    } while (result == WB_ROW_READ && !keep && is_blank(*line));
    return result;
}

/* Whether the line is a header, which then gives the layout. Sets `*bad` if it is in doubt. */
static bool adopt_header(struct wb_rows *rows, struct wb_cursor line, bool *bad,
                         struct wb_error *err) {
    if (!wb_layout_from_header(&rows->layout, rows->columns, &rows->cells, line))
        return false;
    *bad = !wb_layout_check_header(&rows->layout, rows->columns, &rows->cells, err);
    rows->has_header = true;
    return true;
}

static bool has_nul(struct wb_cursor line) {
    return memchr(line.at, '\0', line.left) != NULL;
}

/* Looks ahead for a header, and stops after it. If a row comes first, goes back to the start. */
static bool find_start(struct wb_rows *rows, struct wb_cursor line, struct wb_error *err) {
    struct place start = {(size_t)(line.at - rows->text.bytes), rows->line - 1};
    enum wb_row_result result = WB_ROW_READ;
    rows->started = true;
    if (has_nul(line))
        return wb_fail(err, NULL, "this is binary data, not text");
    for (size_t i = 0; i <= WB_MAX_TITLE_LINES && result == WB_ROW_READ; i++) {
        struct wb_layout layout;
        bool bad = false;
        if (wb_layout_from_looks(&layout, rows->columns, &rows->cells, line, NULL)) {
            rows->first_row_line = rows->line;
            break;
        }
        if (!wb_is_comment(line) && adopt_header(rows, line, &bad, err))
            return !bad;
        result = next_line(rows, true, &line, err);
    }
    rows->next = start;
    return result != WB_ROW_FAILED;
}

/* Splits a row under a header. A quoted cell may run on over further lines. */
static enum wb_row_result split_row(struct wb_rows *rows, struct wb_cursor line,
                                    struct wb_error *err) {
    size_t start = (size_t)(line.at - rows->text.bytes);
    for (size_t i = 0; !wb_cells_split(&rows->cells, line, rows->layout.separator, err); i++) {
        if (!rows->cells.open_quote || i == WB_MAX_CELL_LINES)
            return i == 0 ? WB_ROW_BAD : WB_ROW_FAILED;
        if (read_line(rows, start, &line, err) != WB_ROW_READ)
            return WB_ROW_FAILED;
    }
    return WB_ROW_READ;
}

static struct wb_cursor cell_of(const struct wb_rows *rows, size_t column) {
    int cell = rows->layout.cell_of[column];
    return cell >= 0 && (size_t)cell < rows->cells.count ? rows->cells.items[cell]
                                                         : wb_cursor_of_text("");
}

static bool check_row(const struct wb_rows *rows, struct wb_error *err) {
    size_t count = rows->cells.count, width = rows->layout.width;
    if (count < width && rows->unended)
        return wb_fail(err, NULL, "the text ends after %zu of %zu cells; it seems cut short", count,
                       width);
    for (size_t i = width; i < count && !wb_is_comment(rows->cells.items[i]); i++)
        if (rows->cells.items[i].left != 0)
            return wb_fail(err, NULL, "%zu cells, but the header has %zu", count, width);
    for (size_t i = 0; rows->columns[i].title != NULL; i++) {
        const struct wb_column *column = &rows->columns[i];
        struct wb_cursor cell = cell_of(rows, i);
        if (column->need == WB_COLUMN_REQUIRED && cell.left == 0)
            return wb_fail(err, NULL, "no %s", column->title);
        if (column->need == WB_COLUMN_REQUIRED && !column->fits(cell))
            return wb_fail(err, NULL, "\"%.*s\" is no %s", WB_QUOTE(cell), column->title);
    }
    return true;
}

static enum wb_row_result read_cells(struct wb_rows *rows, struct wb_cursor line,
                                     struct wb_error *err) {
    if (!rows->has_header)
        return wb_layout_from_looks(&rows->layout, rows->columns, &rows->cells, line, err)
                   ? WB_ROW_READ
                   : WB_ROW_BAD;
    enum wb_row_result result = split_row(rows, line, err);
    return result == WB_ROW_READ && !check_row(rows, err) ? WB_ROW_BAD : result;
}

static enum wb_row_result next_row(struct wb_rows *rows, struct wb_error *err) {
    for (;;) {
        struct wb_cursor line;
        enum wb_row_result result = next_line(rows, false, &line, err);
        if (result != WB_ROW_READ)
            return result;
        if (wb_is_comment(line))
            continue;
        if (!rows->started) {
            if (!find_start(rows, line, err))
                return WB_ROW_FAILED;
            continue;
        }
        result = read_cells(rows, line, err);
        if (result == WB_ROW_BAD && rows->next.line == rows->line && has_nul(line)) {
            wb_error_set(err, NULL, "it holds a NUL byte, so the file seems damaged");
            return WB_ROW_BAD;
        }
        if (result != WB_ROW_BAD || rows->next.line != rows->line)
            return result;
        bool bad = false;
        bool skipped =
            adopt_header(rows, line, &bad, err) ||
            (rows->line < rows->first_row_line && !wb_line_resembles_row(&rows->cells, line));
        if (bad || !skipped)
            return bad ? WB_ROW_FAILED : WB_ROW_BAD;
    }
}

enum wb_row_result wb_rows_next(struct wb_rows *rows, struct wb_cursor *cells,
                                struct wb_error *err) {
    enum wb_row_result result = next_row(rows, err);
    if (result == WB_ROW_BAD || result == WB_ROW_FAILED)
        wb_rows_blame(rows, err);
    for (size_t i = 0; result == WB_ROW_READ && rows->columns[i].title != NULL; i++)
        cells[i] = cell_of(rows, i);
    return result;
}

void wb_rows_blame(const struct wb_rows *rows, struct wb_error *err) {
    if (err != NULL)
        wb_error_set(err, err->rule, "line %zu: %s", rows->line, err->cause);
}

bool wb_rows_may_lack_cells(const struct wb_rows *rows) {
    return rows->unended && !rows->has_header;
}

int wb_rows_open_column(const struct wb_rows *rows) {
    for (int i = 0; rows->unended && rows->columns[i].title != NULL; i++)
        if (rows->layout.cell_of[i] == (int)rows->cells.count - 1)
            return i;
    return -1;
}

bool wb_rows_may_wait(const struct wb_rows *rows) {
    struct wb_cursor rest = text_from(rows, rows->next.offset), line;
    for (size_t left = rest.left; wb_take_until(&rest, '\n', &line); left = rest.left)
        if (line.left < left && !is_blank(line) && !wb_is_comment(line))
            return false;
    return !rows->at_end;
}
