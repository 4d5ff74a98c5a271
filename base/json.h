/* Writes indented JSON into a buffer: `struct wb_json json = {.out = &buffer};`.
 * `key` is NULL for the root and for the items of an array. */
#pragma once

#include "base/buffer.h"

struct wb_json {
    struct wb_buffer *out;
    unsigned depth;
    bool has_item;
};

void wb_json_object(struct wb_json *json, const char *key);
void wb_json_object_end(struct wb_json *json);
void wb_json_array(struct wb_json *json, const char *key);
void wb_json_array_end(struct wb_json *json);

void wb_json_text(struct wb_json *json, const char *key, const char *value); /* NULL is null. */
void wb_json_cursor(struct wb_json *json, const char *key, struct wb_cursor value);
void wb_json_hex(struct wb_json *json, const char *key, struct wb_cursor bytes);
void wb_json_time(struct wb_json *json, const char *key, int64_t instant); /* WB_NEVER is null. */
void wb_json_integer(struct wb_json *json, const char *key, int64_t value);
void wb_json_real(struct wb_json *json, const char *key, double value); /* NaN is null. */
void wb_json_bool(struct wb_json *json, const char *key, bool value);
void wb_json_null(struct wb_json *json, const char *key);
