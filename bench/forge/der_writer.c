#include "bench/forge/der_writer.h"

#include "base/alloc.h"
#include "base/clock.h"

#include <assert.h>
#include <ctype.h>

static const int64_t start_of_1950 = -631152000, start_of_2050 = 2524608000;

void wb_asn_open(struct wb_asn *der, unsigned tag) {
    assert(der->depth < WB_ASN_MAX_DEPTH);
    wb_put_u8(&der->out, (uint8_t)tag);
    wb_put_u8(&der->out, 0);
    der->starts[der->depth++] = der->out.size;
}

/* One byte was left for the length. A longer one moves the content up. */
static void close_one(struct wb_asn *der) {
    assert(der->depth > 0);
    size_t start = der->starts[--der->depth], size = der->out.size - start, extra = 0;

    for (size_t rest = size < 0x80 ? 0 : size; rest != 0; rest >>= 8)
        extra++;
    if (wb_put_space(&der->out, extra) == NULL)
        wb_out_of_memory();
    uint8_t *content = der->out.bytes + start;
    memmove(content + extra, content, size);
    content[-1] = (uint8_t)(extra == 0 ? size : 0x80 | extra);
    for (size_t i = 0; i < extra; i++)
        content[i] = (uint8_t)(size >> 8 * (extra - 1 - i));
}

void wb_asn_close(struct wb_asn *der, unsigned count) {
    while (count-- > 0)
        close_one(der);
}

struct wb_cursor wb_asn_since(const struct wb_asn *der, size_t offset) {
    if (der->out.failed)
        wb_out_of_memory();
    struct wb_cursor written = wb_buffer_cursor(&der->out);
    wb_skip(&written, offset);
    return written;
}

void wb_asn_bytes(struct wb_asn *der, unsigned tag, const void *bytes, size_t size) {
    wb_asn_open(der, tag);
    wb_put(&der->out, bytes, size);
    close_one(der);
}

void wb_asn_text(struct wb_asn *der, unsigned tag, const char *text) {
    wb_asn_bytes(der, tag, text, strlen(text));
}

void wb_asn_null(struct wb_asn *der) {
    wb_asn_text(der, WB_ASN_NULL, "");
}

void wb_asn_integer(struct wb_asn *der, uint64_t value) {
    uint8_t bytes[1 + sizeof value];
    size_t first = sizeof bytes;

    do {
        bytes[--first] = (uint8_t)value;
        value >>= 8;
    } while (value != 0 || bytes[first] >= 0x80);
    wb_asn_bytes(der, WB_ASN_INTEGER, bytes + first, sizeof bytes - first);
}

void wb_asn_bits(struct wb_asn *der, const uint8_t *bytes, size_t count) {
    unsigned unused = (8 - count % 8) % 8;

    wb_asn_open(der, WB_ASN_BIT_STRING);
    wb_put_u8(&der->out, (uint8_t)unused);
    wb_put(&der->out, bytes, count / 8);
    if (unused != 0)
        wb_put_u8(&der->out, (uint8_t)(bytes[count / 8] >> unused << unused));
    close_one(der);
}

static void put_arc(struct wb_buffer *out, unsigned long arc, uint8_t more) {
    if (arc >= 0x80)
        put_arc(out, arc >> 7, 0x80);
    wb_put_u8(out, (uint8_t)((arc & 0x7f) | more));
}

void wb_asn_oid(struct wb_asn *der, const char *dotted) {
    char *rest;
    unsigned long carried = 40 * strtoul(dotted, &rest, 10);

    wb_asn_open(der, WB_ASN_OID);
    for (; *rest == '.'; carried = 0)
        put_arc(&der->out, carried + strtoul(rest + 1, &rest, 10), 0);
    close_one(der);
}

void wb_asn_algorithm(struct wb_asn *der, const char *dotted) {
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_oid(der, dotted);
    wb_asn_null(der);
    close_one(der);
}

static void put_time(struct wb_asn *der, unsigned tag, int64_t instant) {
    char text[WB_TIME_TEXT_SIZE];
    size_t century = tag == WB_ASN_UTC_TIME ? 2 : 0;

    wb_asn_open(der, tag);
    for (const char *at = wb_time_text(instant, text) + century; *at != '\0'; at++)
        if (isdigit((unsigned char)*at) || *at == 'Z')
            wb_put_u8(&der->out, (uint8_t)*at);
    close_one(der);
}

void wb_asn_generalized_time(struct wb_asn *der, int64_t instant) {
    put_time(der, WB_ASN_GENERALIZED_TIME, instant);
}

void wb_asn_time(struct wb_asn *der, int64_t instant) {
    bool two_digits = instant >= start_of_1950 && instant < start_of_2050;
    put_time(der, two_digits ? WB_ASN_UTC_TIME : WB_ASN_GENERALIZED_TIME, instant);
}
