#include "base/prefix.h"

#include "base/text.h"

#include <arpa/inet.h>

bool wb_prefix_covers(const struct wb_prefix *outer, const struct wb_prefix *inner) {
    if (outer->family != inner->family || outer->length > inner->length)
        return false;
    unsigned whole = outer->length / 8, spare = outer->length % 8;
    for (unsigned i = 0; i < whole; i++)
        if (outer->address[i] != inner->address[i])
            return false;
    return spare == 0 || (outer->address[whole] ^ inner->address[whole]) >> (8 - spare) == 0;
}

void wb_prefix_truncate(struct wb_prefix *prefix, unsigned length) {
    unsigned whole = length / 8, spare = length % 8;
    if (spare != 0)
        prefix->address[whole++] &= (uint8_t)(0xff00 >> spare);
    memset(prefix->address + whole, 0, sizeof prefix->address - whole);
    prefix->length = (uint8_t)length;
}

bool wb_prefix_is_canonical(const struct wb_prefix *prefix) {
    if ((prefix->family != WB_IPV4 && prefix->family != WB_IPV6) ||
        prefix->length > wb_family_bits(prefix->family))
        return false;
    struct wb_prefix clean = *prefix;
    wb_prefix_truncate(&clean, clean.length);
    return wb_prefix_compare(&clean, prefix) == 0;
}

void wb_put_prefix(struct wb_buffer *out, const struct wb_prefix *prefix) {
    wb_put_u8(out, prefix->length);
    wb_put(out, prefix->address, (prefix->length + 7U) / 8);
}

static bool parse_address(struct wb_cursor text, struct wb_prefix *out) {
    char address[INET6_ADDRSTRLEN] = "";
    size_t size = text.left;

    if (size >= sizeof address || !wb_take_copy(&text, address, size) || strlen(address) != size)
        return false;
    out->family = strchr(address, ':') != NULL ? WB_IPV6 : WB_IPV4;
    return inet_pton(out->family == WB_IPV6 ? AF_INET6 : AF_INET, address, out->address) == 1;
}

bool wb_prefix_parse(struct wb_cursor text, struct wb_prefix *out, struct wb_error *err) {
    struct wb_cursor rest = text, address;
    uint64_t length;

    *out = (struct wb_prefix){0};
    if (!wb_take_until(&rest, '/', &address))
        return wb_fail(err, NULL, "the prefix is empty");
    if (!parse_address(address, out))
        return wb_fail(err, NULL, "\"%.*s\" is not an IP prefix", WB_QUOTE(text));
    if (rest.left == 0)
        return wb_fail(err, NULL, "the prefix \"%.*s\" has no length", WB_QUOTE(text));
    if (!wb_decimal_parse(rest, wb_family_bits(out->family), &length))
        return wb_fail(err, NULL, "the length of \"%.*s\" is not a number from 0 to %u",
                       WB_QUOTE(text), wb_family_bits(out->family));

    struct wb_prefix written = *out;
    char clean[WB_PREFIX_TEXT_SIZE];
    wb_prefix_truncate(out, (unsigned)length);
    if (memcmp(written.address, out->address, sizeof out->address) != 0)
        return wb_fail(err, NULL, "\"%.*s\" has host bits set; its network is %s", WB_QUOTE(text),
                       wb_prefix_text(out, clean));
    return true;
}

/* Exports write a million of these, which is too many for snprintf(). */
static char *write_octet(char *at, unsigned value) {
    if (value >= 100)
        *at++ = (char)('0' + value / 100);
    if (value >= 10)
        *at++ = (char)('0' + value / 10 % 10);
    *at++ = (char)('0' + value % 10);
    return at;
}

const char *wb_prefix_text(const struct wb_prefix *prefix, char text[WB_PREFIX_TEXT_SIZE]) {
    char *at = text;

    if (prefix->family == WB_IPV6) {
        inet_ntop(AF_INET6, prefix->address, text, WB_PREFIX_TEXT_SIZE);
        at += strlen(text);
    } else {
        for (unsigned i = 0; i < 4; i++) {
            if (i != 0)
                *at++ = '.';
            at = write_octet(at, prefix->address[i]);
        }
    }
    *at++ = '/';
    *write_octet(at, prefix->length) = '\0';
    return text;
}

bool wb_asn_parse(struct wb_cursor text, uint32_t *out, struct wb_error *err) {
    struct wb_cursor digits = text;
    uint64_t value;

    if (wb_take_word(&digits, "AS"))
        digits = wb_trim(digits);
    if (!wb_decimal_parse(digits, UINT32_MAX, &value))
        return wb_fail(err, NULL, "\"%.*s\" is not an AS number from 0 to 4294967295",
                       WB_QUOTE(text));
    *out = (uint32_t)value;
    return true;
}
