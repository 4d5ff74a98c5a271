/* Rows of cells as people and spreadsheets save them, read line by line from a stream.
 *
 * Cells are parted by commas, semicolons, tabs, bars or spaces, and may be quoted. A header names
 * the columns in any order and letter case; without one, each column is known by what its cells
 * look like. Blank rows, "#" comments, a title and a repeated header are skipped. A line that
 * could be a mistyped row is never taken for a title. Causes start with "line N: ". */
#pragma once

#include "base/input.h"
#include "base/prefix.h"

enum {
    WB_MAX_ROW_SIZE = 65536,
    WB_MAX_ROW_CELLS = 64,
    WB_MAX_TITLE_LINES = 20,
};

struct wb_column {
    const char *title; /* For messages. NULL ends a table. */
    /* What a header may call it, in lower-case letters and digits alone: "prefix ipprefix". */
    const char *names;
    bool required;
    /* Without a header, the column is the first free cell that fits. NULL: it needs a header. */
    bool (*fits)(struct wb_cursor cell);
};

enum wb_row_result {
    WB_ROW_READ,
    WB_ROW_END,
    WB_ROW_BAD,    /* This line is wrong; the next may be read. */
    WB_ROW_FAILED, /* The stream is cut, damaged or not a table; stop. */
};

struct wb_rows;

/* Borrows `input` and `columns`. `start` is text already taken from `input`, and is copied. */
struct wb_rows *wb_rows_open(struct wb_input *input, struct wb_cursor start,
                             const struct wb_column *columns);
/* Fills one cell for each column, empty where absent, borrowed until the next call. */
enum wb_row_result wb_rows_next(struct wb_rows *rows, struct wb_cursor *cells,
                                struct wb_error *err);
/* The line of the last row, from 1. */
size_t wb_rows_line(const struct wb_rows *rows);
/* The column in which the text ended with no line end after the last row, or -1. */
int wb_rows_open_column(const struct wb_rows *rows);
/* Whether the next call may wait for input, so that a filter should flush its output first. */
bool wb_rows_may_wait(const struct wb_rows *rows);
void wb_rows_close(struct wb_rows *rows); /* Accepts NULL. */

/* For wb_column.fits. They judge the look alone, so that a wrong value gets its own message. */
bool wb_cell_is_prefix(struct wb_cursor cell);
bool wb_cell_is_asn(struct wb_cursor cell);

/* A route list: "PREFIX ASN" rows. The origin "none" stands for a path that ends in an AS_SET. */
struct wb_route_row {
    struct wb_prefix prefix;
    bool has_origin;
    uint32_t origin; /* 0 without one. */
};

struct wb_rows *wb_route_rows_open(struct wb_input *input);
enum wb_row_result wb_route_rows_next(struct wb_rows *rows, struct wb_route_row *route,
                                      struct wb_error *err);
