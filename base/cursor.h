/* The one way to read outside bytes. A cursor borrows them; a failed take leaves it unchanged.
 * Numbers are big-endian. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct wb_cursor {
    const uint8_t *at;
    size_t left;
};

static inline struct wb_cursor wb_cursor_of(const void *bytes, size_t size) {
    return (struct wb_cursor){bytes, size};
}

static inline struct wb_cursor wb_cursor_of_text(const char *text) {
    return wb_cursor_of(text, strlen(text));
}

static inline bool wb_cursor_equal(struct wb_cursor a, struct wb_cursor b) {
    return a.left == b.left && (a.left == 0 || memcmp(a.at, b.at, a.left) == 0);
}

static inline bool wb_take(struct wb_cursor *in, size_t size, struct wb_cursor *part) {
    if (size > in->left)
        return false;
    struct wb_cursor taken = {in->at, size};
    if (size != 0)
        *in = (struct wb_cursor){in->at + size, in->left - size};
    *part = taken;
    return true;
}

static inline bool wb_skip(struct wb_cursor *in, size_t size) {
    struct wb_cursor part;
    return wb_take(in, size, &part);
}

static inline bool wb_take_copy(struct wb_cursor *in, void *out, size_t size) {
    struct wb_cursor part;
    if (!wb_take(in, size, &part))
        return false;
    if (size != 0)
        memcpy(out, part.at, size);
    return true;
}

static inline bool wb_take_u8(struct wb_cursor *in, uint8_t *out) {
    return wb_take_copy(in, out, 1);
}

static inline bool wb_take_u16(struct wb_cursor *in, uint16_t *out) {
    uint8_t b[2];
    if (!wb_take_copy(in, b, sizeof b))
        return false;
    *out = (uint16_t)(b[0] << 8 | b[1]);
    return true;
}

static inline bool wb_take_u32(struct wb_cursor *in, uint32_t *out) {
    uint8_t b[4];
    if (!wb_take_copy(in, b, sizeof b))
        return false;
    *out = (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3];
    return true;
}

static inline bool wb_take_u64(struct wb_cursor *in, uint64_t *out) {
    struct wb_cursor part;
    uint32_t high, low;
    if (!wb_take(in, 8, &part) || !wb_take_u32(&part, &high) || !wb_take_u32(&part, &low))
        return false;
    *out = (uint64_t)high << 32 | low;
    return true;
}

/* Takes a 16-bit length and that many bytes. */
static inline bool wb_take_sized16(struct wb_cursor *in, struct wb_cursor *part) {
    struct wb_cursor rest = *in;
    uint16_t size;
    if (!wb_take_u16(&rest, &size) || !wb_take(&rest, size, part))
        return false;
    *in = rest;
    return true;
}

/* Takes a 32-bit length and that many bytes. */
static inline bool wb_take_sized32(struct wb_cursor *in, struct wb_cursor *part) {
    struct wb_cursor rest = *in;
    uint32_t size;
    if (!wb_take_u32(&rest, &size) || !wb_take(&rest, size, part))
        return false;
    *in = rest;
    return true;
}

/* Takes the bytes before the next `separator`, or all that are left, and skips the separator.
 * False once nothing is left. */
static inline bool wb_take_until(struct wb_cursor *in, uint8_t separator, struct wb_cursor *part) {
    if (in->left == 0)
        return false;
    const uint8_t *found = memchr(in->at, separator, in->left);
    if (found == NULL)
        return wb_take(in, in->left, part);
    return wb_take(in, (size_t)(found - in->at), part) && wb_skip(in, 1);
}
