/* A growing byte string, empty when zeroed. Numbers are written big-endian. Running out of memory
 * sets `failed` and makes later writes do nothing, so a writer checks once, at its end. */
#pragma once

#include "base/cursor.h"
#include "base/util.h"

#include <stdarg.h>

struct wb_buffer {
    uint8_t *bytes;
    size_t size, capacity;
    bool failed;
};

/* Makes room for `more` bytes after `size`, without changing `size`. */
bool wb_buffer_reserve(struct wb_buffer *out, size_t more);
/* Removes the first `size` bytes. */
void wb_buffer_drop(struct wb_buffer *buffer, size_t size);
/* Empties the buffer and keeps its memory. */
void wb_buffer_clear(struct wb_buffer *buffer);
void wb_buffer_free(struct wb_buffer *buffer);
/* The content as a C string, borrowed until the next write; "" after a failure. */
const char *wb_buffer_text(struct wb_buffer *buffer);

static inline struct wb_cursor wb_buffer_cursor(const struct wb_buffer *buffer) {
    return wb_cursor_of(buffer->bytes, buffer->size);
}

/* Appends `size` uninitialised bytes and returns them, or NULL. */
static inline uint8_t *wb_put_space(struct wb_buffer *out, size_t size) {
    if ((out->failed || size >= out->capacity - out->size) && !wb_buffer_reserve(out, size))
        return NULL;
    out->size += size;
    return out->bytes + out->size - size;
}

static inline void wb_put(struct wb_buffer *out, const void *bytes, size_t size) {
    uint8_t *space = wb_put_space(out, size);
    if (space != NULL && size != 0)
        memcpy(space, bytes, size);
}

static inline void wb_put_cursor(struct wb_buffer *out, struct wb_cursor bytes) {
    wb_put(out, bytes.at, bytes.left);
}

static inline void wb_put_text(struct wb_buffer *out, const char *text) {
    wb_put(out, text, strlen(text));
}

static inline void wb_put_u8(struct wb_buffer *out, uint8_t value) {
    wb_put(out, &value, 1);
}

static inline void wb_put_u16(struct wb_buffer *out, uint16_t value) {
    wb_put(out, (const uint8_t[]){(uint8_t)(value >> 8), (uint8_t)value}, 2);
}

static inline void wb_put_u32(struct wb_buffer *out, uint32_t value) {
    wb_put_u16(out, (uint16_t)(value >> 16));
    wb_put_u16(out, (uint16_t)value);
}

static inline void wb_put_u64(struct wb_buffer *out, uint64_t value) {
    wb_put_u32(out, (uint32_t)(value >> 32));
    wb_put_u32(out, (uint32_t)value);
}

/* Overwrite a number written earlier, such as a length that was not yet known. */
void wb_patch_u16(struct wb_buffer *out, size_t offset, uint16_t value);
void wb_patch_u32(struct wb_buffer *out, size_t offset, uint32_t value);

void wb_put_decimal(struct wb_buffer *out, uint64_t value);
void wb_put_format(struct wb_buffer *out, const char *format, ...) WB_PRINTF(2, 3);
void wb_put_vformat(struct wb_buffer *out, const char *format, va_list arguments) WB_PRINTF(2, 0);
