#include "validator/ber.h"

#include "validator/der.h"

struct header {
    uint8_t tag;
    bool indefinite;
    size_t length;
};

static bool take_header(struct wb_cursor *in, struct header *out) {
    uint8_t first;
    if (!wb_take_u8(in, &out->tag) || (out->tag & 0x1f) == 0x1f || !wb_take_u8(in, &first))
        return false;
    out->indefinite = first == 0x80;
    out->length = out->indefinite ? 0 : first;
    if (out->tag == 0)
        return first == 0;
    if (out->indefinite)
        return (out->tag & WB_DER_CONSTRUCTED) != 0;
    return first < 0x80 || wb_der_take_long_length(in, first, &out->length);
}

/* Counts the nesting instead of recursing, so depth costs no stack. */
static bool take_until_end_mark(struct wb_cursor *in, struct wb_cursor *content) {
    struct wb_cursor start = *in, before = *in;
    for (size_t depth = 1; depth > 0;) {
        struct header header;
        before = *in;
        if (!take_header(in, &header) || !wb_skip(in, header.length))
            return false;
        if (header.indefinite)
            depth++;
        else if (header.tag == 0)
            depth--;
    }
    *content = wb_der_taken(start, before);
    return true;
}

bool wb_ber_take(struct wb_cursor *in, uint8_t tag, struct wb_cursor *content, bool *is_ber) {
    if (wb_der_take(in, tag, content))
        return true;
    struct wb_cursor rest = *in;
    struct header header;
    if (!take_header(&rest, &header) || header.tag != tag)
        return false;
    if (header.indefinite ? !take_until_end_mark(&rest, content)
                          : !wb_take(&rest, header.length, content))
        return false;
    *is_ber = true;
    *in = rest;
    return true;
}

bool wb_ber_enter(struct wb_cursor *in, uint8_t tag) {
    struct wb_cursor rest = *in;
    struct header header;
    if (!take_header(&rest, &header) || header.tag != tag)
        return false;
    *in = rest;
    return true;
}
