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
    WB_MAX_COLUMNS = 8,
    WB_MAX_CELL_LINES = 100,
    WB_MAX_TITLE_LINES = 20,
};

enum wb_column_need {
    WB_COLUMN_OPTIONAL,
    WB_COLUMN_EXPECTED, /* May be absent, unless a column of unknown name could be it. */
    WB_COLUMN_REQUIRED,
};

struct wb_column {
    const char *title; /* For messages. NULL ends a table. */
    /* What a header may call it, in lower-case letters and digits alone: "prefix ipprefix". */
    const char *names;
    enum wb_column_need need;
    /* Whether a cell looks like one of this column. */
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
/* Makes more than `most` bytes of text a failure. */
void wb_rows_limit(struct wb_rows *rows, uint64_t most);
/* Fills one cell for each column, empty where absent, borrowed until the next call. */
enum wb_row_result wb_rows_next(struct wb_rows *rows, struct wb_cursor *cells,
                                struct wb_error *err);
/* Puts the line of the last row before the cause. */
void wb_rows_blame(const struct wb_rows *rows, struct wb_error *err);
/* Whether the last row has no line end, and no header says how many cells it should have. */
bool wb_rows_may_lack_cells(const struct wb_rows *rows);
/* The column in which the text ended with no line end after the last row, or -1. */
int wb_rows_open_column(const struct wb_rows *rows);
/* Whether the next call may wait for input, so that a filter should flush its output first. */
bool wb_rows_may_wait(const struct wb_rows *rows);
void wb_rows_close(struct wb_rows *rows); /* Accepts NULL. */

/* For wb_column.names. */
#define WB_PREFIX_COLUMN_NAMES "prefix ipprefix prefixes route routeprefix network net cidr nlri"
#define WB_ASN_COLUMN_NAMES "asn as asnumber asid autnum origin originas originasn sourceas"

/* For wb_column.fits. They judge the look alone, so that a wrong value gets its own message. */
bool wb_cell_is_prefix(struct wb_cursor cell);
bool wb_cell_is_asn(struct wb_cursor cell);
bool wb_cell_is_number(struct wb_cursor cell);

/* A route list: "PREFIX ASN" rows. The origin "none" stands for a path that ends in an AS_SET. */
struct wb_route_row {
    struct wb_prefix prefix;
    bool has_origin;
    uint32_t origin; /* 0 without one. */
};

/* Reads a prefix and an origin, in either order. */
bool wb_route_from_words(const char *const words[2], struct wb_route_row *route,
                         struct wb_error *err);
struct wb_rows *wb_route_rows_open(struct wb_input *input);
enum wb_row_result wb_route_rows_next(struct wb_rows *rows, struct wb_route_row *route,
                                      struct wb_error *err);
