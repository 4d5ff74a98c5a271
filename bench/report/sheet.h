/* A table of results, filled once and written as text, CSV, JSON or HTML:
 *
 *     static const struct wb_sheet_column columns[] = {
 *         {"mode", "Mode", WB_UNIT_TEXT}, {"cost_seconds", "Cost", WB_UNIT_SECONDS}, {NULL}};
 *     struct wb_sheet sheet = {"costs", "What each mode costs", columns};
 *     WB_SHEET_ADD(&sheet, {.text = "rtr"}, {0.25});
 *
 * Text and HTML round figures and show units. CSV and JSON give seconds, bytes and fractions. */
#pragma once

#include "base/alloc.h"
#include "base/json.h"
#include "bench/report/format.h"

struct wb_sheet_column {
    const char *key;   /* For CSV and JSON. NULL ends a table. */
    const char *title; /* For text and HTML, which leave the column out if it is NULL. */
    enum wb_unit unit;
};

/* A number that is not finite is "none", an empty CSV field, and null. */
struct wb_sheet_cell {
    double number;
    const char *text;
};

struct wb_sheet {
    const char *key, *title; /* Borrowed, like the columns. */
    const struct wb_sheet_column *columns;
    WB_ARRAY(struct wb_sheet_cell) cells;
};

/* Adds a row, which must have a cell for each column. It copies the texts. */
void wb_sheet_add(struct wb_sheet *sheet, const struct wb_sheet_cell *cells, size_t count);
#define WB_SHEET_ADD(sheet, ...)                                                                   \
    wb_sheet_add(sheet, (const struct wb_sheet_cell[]){__VA_ARGS__},                               \
                 WB_COUNT(((const struct wb_sheet_cell[]){__VA_ARGS__})))
void wb_sheet_free(struct wb_sheet *sheet);

size_t wb_sheet_rows(const struct wb_sheet *sheet);
/* The row and the column must exist. Borrowed until the next row is added. */
const struct wb_sheet_cell *wb_sheet_at(const struct wb_sheet *sheet, size_t row, const char *key);

void wb_sheet_put_text(const struct wb_sheet *sheet, struct wb_buffer *out);
void wb_sheet_put_csv(const struct wb_sheet *sheet, struct wb_buffer *out);
void wb_sheet_put_html(const struct wb_sheet *sheet, struct wb_buffer *out);
/* An array of objects, under the sheet's key. */
void wb_sheet_put_json(const struct wb_sheet *sheet, struct wb_json *json);
