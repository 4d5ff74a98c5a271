/* Writes one description of an object either as JSON or as indented text. `key` is NULL for the
 * items of a list. */
#pragma once

#include "base/json.h"

struct wb_printer {
    struct wb_buffer *out;
    bool as_json;
    struct wb_json json;
    unsigned depth;
    bool in_row, row_started;
};

void wb_printer_start(struct wb_printer *printer, struct wb_buffer *out, bool as_json);
void wb_printer_finish(struct wb_printer *printer);

void wb_print_group(struct wb_printer *printer, const char *key);
void wb_print_group_end(struct wb_printer *printer);
void wb_print_list(struct wb_printer *printer, const char *key);
void wb_print_list_end(struct wb_printer *printer);
/* A group that is an item of a list. As text it takes one line. */
void wb_print_row(struct wb_printer *printer);
void wb_print_row_end(struct wb_printer *printer);

/* An empty value, or the time WB_NEVER, is null in JSON and left out of text. */
void wb_print_cursor(struct wb_printer *printer, const char *key, struct wb_cursor value);
void wb_print_text(struct wb_printer *printer, const char *key, const char *value);
void wb_print_hex(struct wb_printer *printer, const char *key, struct wb_cursor bytes);
void wb_print_base64(struct wb_printer *printer, const char *key, struct wb_cursor bytes);
void wb_print_time(struct wb_printer *printer, const char *key, int64_t instant);
void wb_print_number(struct wb_printer *printer, const char *key, uint32_t value);
