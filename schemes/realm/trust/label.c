#include "schemes/realm/trust/label.h"

#include "base/digest.h"
#include "base/text.h"

#include <arpa/inet.h>
#include <stdio.h>

const struct wb_realm_label wb_realm_none = {{0}};

struct wb_realm_label wb_realm_label_of(struct wb_cursor public_key) {
    uint8_t digest[WB_SHA256_SIZE];
    struct wb_realm_label label;

    wb_sha256(public_key, digest);
    memcpy(label.bytes, digest, sizeof label.bytes);
    return label;
}

struct wb_realm_address wb_realm_address_of(struct wb_realm_label label, uint32_t host) {
    struct wb_realm_address address = {WB_REALM_RESERVED_BYTE, label};

    host = htonl(host);
    memcpy(address.host, &host, sizeof host);
    return address;
}

struct wb_prefix wb_realm_prefix_of(struct wb_realm_label label) {
    struct wb_prefix prefix = {WB_IPV6, {WB_REALM_RESERVED_BYTE}, WB_REALM_PREFIX_LENGTH};

    memcpy(prefix.address + 1, label.bytes, sizeof label.bytes);
    return prefix;
}

bool wb_realm_label_from_prefix(const struct wb_prefix *prefix, struct wb_realm_label *out) {
    memcpy(out->bytes, prefix->address + 1, sizeof out->bytes);
    return prefix->family == WB_IPV6 && prefix->length == WB_REALM_PREFIX_LENGTH &&
           prefix->address[0] == WB_REALM_RESERVED_BYTE;
}

bool wb_realm_take_address(struct wb_cursor *in, struct wb_realm_address *out) {
    return wb_take_copy(in, out, sizeof *out) && out->reserved == WB_REALM_RESERVED_BYTE;
}

bool wb_realm_address_parse(struct wb_cursor text, struct wb_realm_address *out,
                            struct wb_error *err) {
    char copy[WB_PREFIX_TEXT_SIZE];

    text = wb_trim(text);
    snprintf(copy, sizeof copy, "%.*s", WB_QUOTE(text));
    return (inet_pton(AF_INET6, copy, out) == 1 && out->reserved == WB_REALM_RESERVED_BYTE) ||
           wb_fail(err, NULL, "\"%.*s\" is not an IPv6 address in fc00::/8", WB_QUOTE(text));
}

bool wb_realm_label_parse(struct wb_cursor text, struct wb_realm_label *out, struct wb_error *err) {
    struct wb_cursor length = wb_trim(text), first;
    struct wb_realm_address address;

    if (!wb_take_until(&length, '/', &first) || (length.left != 0 && !wb_text_is(length, "96")) ||
        !wb_realm_address_parse(first, &address, NULL))
        return wb_fail(err, NULL, "\"%.*s\" is not a realm: a /96 or an address in fc00::/8",
                       WB_QUOTE(text));
    *out = address.label;
    return true;
}

const char *wb_realm_address_text(struct wb_realm_address address, char text[WB_PREFIX_TEXT_SIZE]) {
    return inet_ntop(AF_INET6, &address, text, WB_PREFIX_TEXT_SIZE);
}

const char *wb_realm_label_text(struct wb_realm_label label, char text[WB_PREFIX_TEXT_SIZE]) {
    struct wb_prefix prefix = wb_realm_prefix_of(label);
    return wb_prefix_text(&prefix, text);
}
