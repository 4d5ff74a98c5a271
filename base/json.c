#include "base/json.h"

#include "base/clock.h"
#include "base/encoding.h"

#include <inttypes.h>
#include <math.h>

static void new_line(struct wb_json *json) {
    wb_put_u8(json->out, '\n');
    for (unsigned i = 0; i < json->depth; i++)
        wb_put_text(json->out, "  ");
}

static void start_item(struct wb_json *json, const char *key) {
    if (json->has_item)
        wb_put_u8(json->out, ',');
    if (json->depth != 0)
        new_line(json);
    if (key != NULL) {
        wb_put_json_string(json->out, wb_cursor_of_text(key));
        wb_put_text(json->out, ": ");
    }
    json->has_item = true;
}

static void open_group(struct wb_json *json, const char *key, uint8_t bracket) {
    start_item(json, key);
    wb_put_u8(json->out, bracket);
    json->depth++;
    json->has_item = false;
}

static void close_group(struct wb_json *json, uint8_t bracket) {
    json->depth--;
    if (json->has_item)
        new_line(json);
    wb_put_u8(json->out, bracket);
    json->has_item = json->depth != 0;
    if (json->depth == 0)
        wb_put_u8(json->out, '\n');
}

void wb_json_object(struct wb_json *json, const char *key) {
    open_group(json, key, '{');
}

void wb_json_object_end(struct wb_json *json) {
    close_group(json, '}');
}

void wb_json_array(struct wb_json *json, const char *key) {
    open_group(json, key, '[');
}

void wb_json_array_end(struct wb_json *json) {
    close_group(json, ']');
}

void wb_json_cursor(struct wb_json *json, const char *key, struct wb_cursor value) {
    start_item(json, key);
    wb_put_json_string(json->out, value);
}

void wb_json_text(struct wb_json *json, const char *key, const char *value) {
    if (value == NULL)
        wb_json_null(json, key);
    else
        wb_json_cursor(json, key, wb_cursor_of_text(value));
}

void wb_json_hex(struct wb_json *json, const char *key, struct wb_cursor bytes) {
    start_item(json, key);
    wb_put_u8(json->out, '"');
    wb_put_hex(json->out, bytes);
    wb_put_u8(json->out, '"');
}

void wb_json_time(struct wb_json *json, const char *key, int64_t instant) {
    char text[WB_TIME_TEXT_SIZE];
    wb_json_text(json, key, instant == WB_NEVER ? NULL : wb_time_text(instant, text));
}

void wb_json_integer(struct wb_json *json, const char *key, int64_t value) {
    start_item(json, key);
    wb_put_format(json->out, "%" PRId64, value);
}

void wb_json_real(struct wb_json *json, const char *key, double value) {
    if (!isfinite(value)) {
        wb_json_null(json, key);
        return;
    }
    start_item(json, key);
    wb_put_format(json->out, "%.9g", value);
}

void wb_json_bool(struct wb_json *json, const char *key, bool value) {
    start_item(json, key);
    wb_put_text(json->out, value ? "true" : "false");
}

void wb_json_null(struct wb_json *json, const char *key) {
    start_item(json, key);
    wb_put_text(json->out, "null");
}
