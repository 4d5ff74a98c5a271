#include "validator/uri.h"

#include "base/text.h"
#include "validator/der.h"

bool wb_uri_is_rsync(struct wb_cursor uri) {
    return wb_take_word(&uri, "rsync://");
}

bool wb_uri_is_https(struct wb_cursor uri) {
    return wb_take_word(&uri, "https://");
}

/* Tests eight bytes at a time, since URIs are a tenth of all the bytes that are parsed. */
static bool is_visible_ascii(struct wb_cursor text) {
    const uint64_t ones = UINT64_MAX / 0xff;
    uint64_t outside = 0;
    for (uint64_t word; wb_take_copy(&text, &word, sizeof word);)
        outside |= (word - '!' * ones) | (word + ones) | word;
    for (uint8_t c; wb_take_u8(&text, &c);)
        outside |= c < '!' || c > '~' ? 0x80 : 0;
    return (outside & 0x80 * ones) == 0;
}

const char *wb_uri_flaw(struct wb_cursor uri) {
    struct wb_cursor segment;
    if (uri.left > WB_URI_MOST)
        return "is longer than 2048 bytes";
    if (!is_visible_ascii(uri))
        return "has a space, or a character that is not printable ASCII";
    if (!wb_skip(&uri, sizeof "rsync://" - 1) || !wb_take_until(&uri, '/', &segment) ||
        segment.left == 0)
        return "has no host";
    if (uri.left == 0)
        return "has no path";
    do {
        if (wb_cursor_equal(segment, WB_BYTES(".")) || wb_cursor_equal(segment, WB_BYTES("..")))
            return "has a \".\" or \"..\" segment";
    } while (wb_take_until(&uri, '/', &segment));
    return NULL;
}

struct wb_cursor wb_uri_file_name(struct wb_cursor uri) {
    const uint8_t *slash = uri.left != 0 ? memrchr(uri.at, '/', uri.left) : NULL;
    if (slash != NULL)
        wb_skip(&uri, (size_t)(slash - uri.at) + 1);
    return uri;
}
