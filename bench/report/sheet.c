#include "bench/report/sheet.h"

#include "base/encoding.h"

#include <math.h>

static size_t width_of(const struct wb_sheet *sheet) {
    size_t width = 1;

    while (sheet->columns[width].key != NULL)
        width++;
    return width;
}

void wb_sheet_add(struct wb_sheet *sheet, const struct wb_sheet_cell *cells, size_t count) {
    if (count != width_of(sheet))
        abort();
    for (size_t i = 0; i < count; i++)
        *WB_PUSH(&sheet->cells) =
            (struct wb_sheet_cell){isfinite(cells[i].number) ? cells[i].number : NAN,
                                   wb_copy_text(cells[i].text != NULL ? cells[i].text : "")};
}

void wb_sheet_free(struct wb_sheet *sheet) {
    while (sheet->cells.count > 0)
        free((char *)sheet->cells.items[--sheet->cells.count].text);
    free(sheet->cells.items);
    *sheet = (struct wb_sheet){sheet->key, sheet->title, sheet->columns};
}

size_t wb_sheet_rows(const struct wb_sheet *sheet) {
    return sheet->cells.count / width_of(sheet);
}

static const struct wb_sheet_cell *cell_at(const struct wb_sheet *sheet, size_t row,
                                           const struct wb_sheet_column *column) {
    return &sheet->cells.items[row * width_of(sheet) + (size_t)(column - sheet->columns)];
}

const struct wb_sheet_cell *wb_sheet_at(const struct wb_sheet *sheet, size_t row, const char *key) {
    for (const struct wb_sheet_column *column = sheet->columns; column->key != NULL; column++)
        if (strcmp(column->key, key) == 0)
            return cell_at(sheet, row, column);
    abort();
}

/* Line 0 is the heading. */
static const char *shown(const struct wb_sheet *sheet, size_t line,
                         const struct wb_sheet_column *column, char text[WB_FIGURE_SIZE]) {
    if (line == 0)
        return column->title;
    const struct wb_sheet_cell *cell = cell_at(sheet, line - 1, column);
    return column->unit == WB_UNIT_TEXT ? cell->text
                                        : wb_figure_text(cell->number, column->unit, text);
}

static int characters_in(const char *text) {
    int count = 0;

    for (; *text != '\0'; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

static int widest(const struct wb_sheet *sheet, const struct wb_sheet_column *column) {
    char text[WB_FIGURE_SIZE];
    int most = 0;

    for (size_t line = 0; line <= wb_sheet_rows(sheet); line++)
        most = WB_MAX(most, characters_in(shown(sheet, line, column, text)));
    return most;
}

void wb_sheet_put_text(const struct wb_sheet *sheet, struct wb_buffer *out) {
    char figure[WB_FIGURE_SIZE];

    wb_put_format(out, "%s\n", sheet->title);
    for (size_t line = 0; line <= wb_sheet_rows(sheet); line++) {
        int owed = 0;
        for (const struct wb_sheet_column *column = sheet->columns; column->key != NULL; column++) {
            if (column->title == NULL)
                continue;
            const char *text = shown(sheet, line, column, figure);
            int spare = widest(sheet, column) - characters_in(text);
            int before = column->unit == WB_UNIT_TEXT ? 0 : spare;
            wb_put_format(out, "%*s%s", 2 + owed + before, "", text);
            owed = spare - before;
        }
        wb_put_u8(out, '\n');
    }
}

void wb_sheet_put_csv(const struct wb_sheet *sheet, struct wb_buffer *out) {
    for (size_t line = 0; line <= wb_sheet_rows(sheet); line++)
        for (const struct wb_sheet_column *column = sheet->columns; column->key != NULL; column++) {
            const struct wb_sheet_cell *cell = line == 0 ? NULL : cell_at(sheet, line - 1, column);
            if (cell == NULL || column->unit == WB_UNIT_TEXT)
                wb_put_csv_field(out, wb_cursor_of_text(cell == NULL ? column->key : cell->text));
            else if (!isnan(cell->number))
                wb_put_format(out, column->unit == WB_UNIT_COUNT ? "%.0f" : "%.6g", cell->number);
            wb_put_u8(out, column[1].key != NULL ? ',' : '\n');
        }
}

void wb_sheet_put_html(const struct wb_sheet *sheet, struct wb_buffer *out) {
    char figure[WB_FIGURE_SIZE];

    wb_put_text(out, "<table>");
    for (size_t line = 0; line <= wb_sheet_rows(sheet); line++) {
        const char *tag = line == 0 ? "th" : "td";
        wb_put_text(out, line == 0 ? "<thead><tr>" : "<tr>");
        for (const struct wb_sheet_column *column = sheet->columns; column->key != NULL; column++) {
            if (column->title == NULL)
                continue;
            wb_put_format(out, "<%s%s data-label=\"", tag,
                          column->unit == WB_UNIT_TEXT ? "" : " class=\"number\"");
            wb_put_markup_text(out, column->title);
            wb_put_text(out, "\">");
            wb_put_markup_text(out, shown(sheet, line, column, figure));
            wb_put_format(out, "</%s>", tag);
        }
        wb_put_text(out, line == 0 ? "</tr></thead>\n" : "</tr>\n");
    }
    wb_put_text(out, "</table>\n");
}

void wb_sheet_put_json(const struct wb_sheet *sheet, struct wb_json *json) {
    wb_json_array(json, sheet->key);
    for (size_t row = 0; row < wb_sheet_rows(sheet); row++) {
        wb_json_object(json, NULL);
        for (const struct wb_sheet_column *column = sheet->columns; column->key != NULL; column++) {
            const struct wb_sheet_cell *cell = cell_at(sheet, row, column);
            if (column->unit == WB_UNIT_TEXT)
                wb_json_text(json, column->key, cell->text);
            else if (column->unit == WB_UNIT_COUNT && !isnan(cell->number))
                wb_json_integer(json, column->key, llround(cell->number));
            else
                wb_json_real(json, column->key, cell->number);
        }
        wb_json_object_end(json);
    }
    wb_json_array_end(json);
}
