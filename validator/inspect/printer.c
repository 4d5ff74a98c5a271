#include "validator/inspect/printer.h"

#include "base/clock.h"
#include "base/encoding.h"

#include <stdio.h>

enum {
    INDENT = 2,
    VALUE_COLUMN = 20,
};

void wb_printer_start(struct wb_printer *printer, struct wb_buffer *out, bool as_json) {
    *printer = (struct wb_printer){.out = out, .as_json = as_json, .json = {.out = out}};
    if (as_json)
        wb_json_object(&printer->json, NULL);
}

void wb_printer_finish(struct wb_printer *printer) {
    if (printer->as_json)
        wb_json_object_end(&printer->json);
}

static void put_spaces(struct wb_printer *printer, size_t count) {
    wb_put_format(printer->out, "%*s", (int)count, "");
}

static void put_key(struct wb_printer *printer, const char *key) {
    for (; *key != '\0'; key++)
        wb_put_u8(printer->out, *key == '_' ? ' ' : (uint8_t)*key);
}

static void put_heading(struct wb_printer *printer, const char *key) {
    put_spaces(printer, INDENT * printer->depth++);
    put_key(printer, key);
    wb_put_text(printer->out, ":\n");
}

void wb_print_group(struct wb_printer *printer, const char *key) {
    if (printer->as_json)
        wb_json_object(&printer->json, key);
    else
        put_heading(printer, key);
}

void wb_print_group_end(struct wb_printer *printer) {
    if (printer->as_json)
        wb_json_object_end(&printer->json);
    else
        printer->depth--;
}

void wb_print_list(struct wb_printer *printer, const char *key) {
    if (printer->as_json)
        wb_json_array(&printer->json, key);
    else
        put_heading(printer, key);
}

void wb_print_list_end(struct wb_printer *printer) {
    if (printer->as_json)
        wb_json_array_end(&printer->json);
    else
        printer->depth--;
}

void wb_print_row(struct wb_printer *printer) {
    printer->in_row = true;
    printer->row_started = false;
    if (printer->as_json)
        wb_json_object(&printer->json, NULL);
    else
        put_spaces(printer, INDENT * printer->depth);
}

void wb_print_row_end(struct wb_printer *printer) {
    printer->in_row = false;
    if (printer->as_json)
        wb_json_object_end(&printer->json);
    else
        wb_put_u8(printer->out, '\n');
}

/* A row's first value needs no label. */
static void put_in_row(struct wb_printer *printer, const char *key, struct wb_cursor value) {
    if (printer->row_started) {
        put_spaces(printer, INDENT);
        put_key(printer, key);
        put_spaces(printer, 1);
    }
    printer->row_started = true;
    wb_put_printable(printer->out, value);
}

static void put_line(struct wb_printer *printer, const char *key, struct wb_cursor value) {
    size_t column = INDENT * printer->depth;
    put_spaces(printer, column);
    if (key != NULL) {
        put_key(printer, key);
        wb_put_u8(printer->out, ':');
        column += strlen(key) + 1;
        put_spaces(printer, column < VALUE_COLUMN ? VALUE_COLUMN - column : 1);
    }
    wb_put_printable(printer->out, value);
    wb_put_u8(printer->out, '\n');
}

void wb_print_cursor(struct wb_printer *printer, const char *key, struct wb_cursor value) {
    if (printer->as_json && value.left == 0)
        wb_json_null(&printer->json, key);
    else if (printer->as_json)
        wb_json_cursor(&printer->json, key, value);
    else if (value.left != 0)
        (printer->in_row ? put_in_row : put_line)(printer, key, value);
}

void wb_print_text(struct wb_printer *printer, const char *key, const char *value) {
    wb_print_cursor(printer, key, wb_cursor_of_text(value));
}

static void print_encoded(struct wb_printer *printer, const char *key, struct wb_cursor bytes,
                          void (*encode)(struct wb_buffer *, struct wb_cursor)) {
    struct wb_buffer text = {0};
    if (bytes.left != 0)
        encode(&text, bytes);
    wb_print_cursor(printer, key, wb_buffer_cursor(&text));
    printer->out->failed |= text.failed;
    wb_buffer_free(&text);
}

void wb_print_hex(struct wb_printer *printer, const char *key, struct wb_cursor bytes) {
    print_encoded(printer, key, bytes, wb_put_hex);
}

void wb_print_base64(struct wb_printer *printer, const char *key, struct wb_cursor bytes) {
    print_encoded(printer, key, bytes, wb_put_base64);
}

void wb_print_time(struct wb_printer *printer, const char *key, int64_t instant) {
    char text[WB_TIME_TEXT_SIZE];
    wb_print_text(printer, key, instant == WB_NEVER ? "" : wb_time_text(instant, text));
}

void wb_print_number(struct wb_printer *printer, const char *key, uint32_t value) {
    char text[sizeof "4294967295"];
    if (printer->as_json) {
        wb_json_integer(&printer->json, key, value);
    } else {
        snprintf(text, sizeof text, "%u", value);
        wb_print_text(printer, key, text);
    }
}
