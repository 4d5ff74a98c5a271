#include "rp/import/fields.h"

#include "base/encoding.h"
#include "base/text.h"

#include <inttypes.h>
#include <stdlib.h>

bool wb_max_length_parse(struct wb_cursor text, uint8_t *out, struct wb_error *err) {
    uint64_t length;
    wb_take_word(&text, "/");
    if (!wb_decimal_parse(text, 128, &length))
        return wb_fail(err, NULL, "max length \"%.*s\" is not a whole number from 0 to 128",
                       WB_QUOTE(text));
    *out = (uint8_t)length;
    return true;
}

static bool parse_base64(struct wb_cursor text, uint8_t *out, size_t size) {
    struct wb_buffer bytes = {0};
    bool fits = wb_base64_parse(text, &bytes) && !bytes.failed && bytes.size == size;
    if (fits)
        memcpy(out, bytes.bytes, size);
    wb_buffer_free(&bytes);
    return fits;
}

static bool parse_hex_with_colons(struct wb_cursor text, uint8_t *out, size_t size) {
    struct wb_cursor pair;
    for (size_t i = 0; i < size; i++)
        if (!wb_take_until(&text, ':', &pair) || !wb_hex_parse(pair, &out[i], 1))
            return false;
    return text.left == 0;
}

bool wb_ski_parse(struct wb_cursor text, uint8_t out[WB_KEY_ID_SIZE], struct wb_error *err) {
    return wb_hex_parse(text, out, WB_KEY_ID_SIZE) ||
           parse_hex_with_colons(text, out, WB_KEY_ID_SIZE) ||
           parse_base64(text, out, WB_KEY_ID_SIZE) ||
           wb_fail(err, "RFC 6487 section 4.8.2",
                   "SKI \"%.*s\" is not %d bytes in hexadecimal or Base64", WB_QUOTE(text),
                   WB_KEY_ID_SIZE);
}

bool wb_router_spki_parse(struct wb_cursor text, uint8_t out[WB_ROUTER_SPKI_SIZE],
                          struct wb_error *err) {
    /* The DER of id-ecPublicKey on secp256r1, up to the mark of an uncompressed point. */
    static const uint8_t p256[] = {0x30, 0x59, 0x30, 0x13, 0x06, 0x07, 0x2a, 0x86, 0x48,
                                   0xce, 0x3d, 0x02, 0x01, 0x06, 0x08, 0x2a, 0x86, 0x48,
                                   0xce, 0x3d, 0x03, 0x01, 0x07, 0x03, 0x42, 0x00, 0x04};
    return (parse_base64(text, out, WB_ROUTER_SPKI_SIZE) && memcmp(out, p256, sizeof p256) == 0) ||
           wb_fail(err, "RFC 8608 section 3.1",
                   "the router key is not the Base64 of a P-256 SubjectPublicKeyInfo");
}

int wb_asn_compare(const void *a, const void *b) {
    return WB_COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

bool wb_aspa_from_list(uint32_t customer, uint32_t *providers, size_t count, struct wb_aspa *out,
                       struct wb_error *err) {
    const char *rule = "draft-ietf-sidrops-aspa-profile section 3";
    if (customer == 0)
        return wb_fail(err, rule, "AS0 cannot be a customer");
    if (count == 0)
        return wb_fail(err, rule, "AS%" PRIu32 " has no providers; AS0 says that it has none",
                       customer);
    qsort(providers, count, sizeof *providers, wb_asn_compare);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (providers[i] == customer)
            return wb_fail(err, rule, "AS%" PRIu32 " is its own provider", customer);
        if (kept != 0 && (providers[kept - 1] == providers[i] || providers[kept - 1] == 0))
            kept--;
        providers[kept++] = providers[i];
    }
    *out = (struct wb_aspa){customer, (uint32_t)kept, providers};
    return true;
}
