#include "base/rows.h"

#include "base/text.h"

enum {
    PREFIX,
    ORIGIN,
    COLUMN_COUNT,
};

static bool is_origin(struct wb_cursor cell) {
    return wb_cell_is_asn(cell) || wb_text_is(cell, "none");
}

static const struct wb_column columns[] = {
    [PREFIX] = {"prefix", WB_PREFIX_COLUMN_NAMES, WB_COLUMN_REQUIRED, wb_cell_is_prefix},
    [ORIGIN] = {"AS number", WB_ASN_COLUMN_NAMES, WB_COLUMN_REQUIRED, is_origin},
    {0},
};

struct wb_rows *wb_route_rows_open(struct wb_input *input) {
    return wb_rows_open(input, (struct wb_cursor){0}, columns);
}

enum wb_row_result wb_route_rows_next(struct wb_rows *rows, struct wb_route_row *route,
                                      struct wb_error *err) {
    struct wb_cursor cells[COLUMN_COUNT];
    enum wb_row_result result = wb_rows_next(rows, cells, err);
    if (result != WB_ROW_READ)
        return result;
    *route = (struct wb_route_row){.has_origin = !wb_text_is(cells[ORIGIN], "none")};
    if (wb_prefix_parse(cells[PREFIX], &route->prefix, err) &&
        (!route->has_origin || wb_asn_parse(cells[ORIGIN], &route->origin, err)))
        return WB_ROW_READ;
    wb_rows_blame(rows, err);
    return WB_ROW_BAD;
}
