/* The part of base/rows.h that deals with one line: its cells, and the column of each. */
#pragma once

#include "base/rows.h"

struct wb_cells {
    struct wb_cursor items[WB_MAX_ROW_CELLS]; /* Trimmed, and without their quotes. */
    size_t count;
    bool open_quote;           /* The line ended inside quotes. */
    struct wb_buffer unquoted; /* Holds the cells that had a doubled quote. */
};

/* Which cell each column is in. */
struct wb_layout {
    uint8_t separator;           /* ' ' stands for any run of white space. */
    size_t width;                /* The number of cells. */
    int cell_of[WB_MAX_COLUMNS]; /* -1 where absent. */
};

bool wb_cells_split(struct wb_cells *cells, struct wb_cursor line, uint8_t separator,
                    struct wb_error *err);

/* Whether the text starts with "#", and is not a spreadsheet's "#N/A" in place of a value. */
bool wb_is_comment(struct wb_cursor text);

/* Whether the line names every required column. */
bool wb_layout_from_header(struct wb_layout *layout, const struct wb_column *columns,
                           struct wb_cells *cells, struct wb_cursor line);
/* Fails if the header that was just read leaves the meaning of the rows in doubt. */
bool wb_layout_check_header(const struct wb_layout *layout, const struct wb_column *columns,
                            const struct wb_cells *cells, struct wb_error *err);
/* Splits a row that has no header, and finds each column by the look of the cells. */
bool wb_layout_from_looks(struct wb_layout *layout, const struct wb_column *columns,
                          struct wb_cells *cells, struct wb_cursor line, struct wb_error *err);
/* Whether a line that is no row may have been meant as one. */
bool wb_line_resembles_row(struct wb_cells *cells, struct wb_cursor line);
