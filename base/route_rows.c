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

static bool parse(struct wb_cursor prefix, struct wb_cursor origin, struct wb_route_row *route,
                  struct wb_error *err) {
    *route = (struct wb_route_row){.has_origin = !wb_text_is(origin, "none")};
    return wb_prefix_parse(prefix, &route->prefix, err) &&
           (!route->has_origin || wb_asn_parse(origin, &route->origin, err));
}

bool wb_route_from_words(const char *const words[2], struct wb_route_row *route,
                         struct wb_error *err) {
    struct wb_cursor first = wb_cursor_of_text(words[0]), second = wb_cursor_of_text(words[1]);
    return is_origin(first) ? parse(second, first, route, err) : parse(first, second, route, err);
}

struct wb_rows *wb_route_rows_open(struct wb_input *input) {
    return wb_rows_open(input, (struct wb_cursor){0}, columns);
}

enum wb_row_result wb_route_rows_next(struct wb_rows *rows, struct wb_route_row *route,
                                      struct wb_error *err) {
    struct wb_cursor cells[COLUMN_COUNT];
    enum wb_row_result result = wb_rows_next(rows, cells, err);
    if (result != WB_ROW_READ)
        return result;
    if (parse(cells[PREFIX], cells[ORIGIN], route, err))
        return WB_ROW_READ;
    wb_rows_blame(rows, err);
    return WB_ROW_BAD;
}
