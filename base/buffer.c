#include "base/buffer.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    FIRST_CAPACITY = 64
};

bool wb_buffer_reserve(struct wb_buffer *out, size_t more) {
    if (out->failed || more >= SIZE_MAX / 2 - out->size) {
        out->failed = true;
        return false;
    }
    size_t needed = out->size + more + 1; /* The spare byte ends wb_buffer_text(). */
    if (needed <= out->capacity)
        return true;

    size_t capacity = WB_MAX(needed, WB_MAX(2 * out->capacity, (size_t)FIRST_CAPACITY));
    uint8_t *bytes = realloc(out->bytes, capacity);
    if (bytes == NULL) {
        out->failed = true;
        return false;
    }
    out->bytes = bytes;
    out->capacity = capacity;
    return true;
}

void wb_buffer_drop(struct wb_buffer *buffer, size_t size) {
    size = WB_MIN(size, buffer->size);
    buffer->size -= size;
    if (size != 0 && buffer->size != 0)
        memmove(buffer->bytes, buffer->bytes + size, buffer->size);
}

void wb_buffer_clear(struct wb_buffer *buffer) {
    buffer->size = 0;
    buffer->failed = false;
}

void wb_buffer_free(struct wb_buffer *buffer) {
    free(buffer->bytes);
    *buffer = (struct wb_buffer){0};
}

const char *wb_buffer_text(struct wb_buffer *buffer) {
    if (!wb_buffer_reserve(buffer, 0))
        return "";
    buffer->bytes[buffer->size] = '\0';
    return (const char *)buffer->bytes;
}

void wb_patch_u16(struct wb_buffer *out, size_t offset, uint16_t value) {
    if (out->failed)
        return;
    out->bytes[offset] = (uint8_t)(value >> 8);
    out->bytes[offset + 1] = (uint8_t)value;
}

void wb_patch_u32(struct wb_buffer *out, size_t offset, uint32_t value) {
    wb_patch_u16(out, offset, (uint16_t)(value >> 16));
    wb_patch_u16(out, offset + 2, (uint16_t)value);
}

void wb_put_decimal(struct wb_buffer *out, uint64_t value) {
    char digits[20];
    size_t start = sizeof digits;
    do {
        digits[--start] = (char)('0' + value % 10);
        value /= 10;
    } while (value != 0);
    wb_put(out, digits + start, sizeof digits - start);
}

void wb_put_vformat(struct wb_buffer *out, const char *format, va_list arguments) {
    if (!wb_buffer_reserve(out, 0))
        return;
    va_list again;
    va_copy(again, arguments);
    size_t room = out->capacity - out->size;
    int size = vsnprintf((char *)out->bytes + out->size, room, format, arguments);
    if (size < 0)
        out->failed = true;
    else if ((size_t)size >= room && wb_buffer_reserve(out, (size_t)size))
        vsnprintf((char *)out->bytes + out->size, (size_t)size + 1, format, again);
    va_end(again);
    if (!out->failed)
        out->size += (size_t)size;
}

void wb_put_format(struct wb_buffer *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    wb_put_vformat(out, format, arguments);
    va_end(arguments);
}
