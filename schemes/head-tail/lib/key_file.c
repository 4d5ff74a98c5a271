#include "schemes/head-tail/lib/key_file.h"

#include "base/text.h"

#define FILE_TITLE "waybill head-tail key "
#define FILE_VERSION "1"

/* What comes before the point in every P-256 SubjectPublicKeyInfo. */
static const uint8_t spki_start[WB_ROUTER_SPKI_SIZE - WB_P256_POINT_SIZE] = {
    0x30, 0x59, 0x30, 0x13, 0x06, 0x07, 0x2a, 0x86, 0x48, 0xce, 0x3d, 0x02, 0x01,
    0x06, 0x08, 0x2a, 0x86, 0x48, 0xce, 0x3d, 0x03, 0x01, 0x07, 0x03, 0x42, 0x00};

bool wb_router_key_generate(struct wb_buffer *file) {
    wb_put_text(file, FILE_TITLE FILE_VERSION "\n");
    return wb_p256_generate(file);
}

struct ec_key_st *wb_router_key_read(struct wb_cursor file, struct wb_router_key *public_key,
                                     struct wb_error *err) {
    struct wb_cursor title = wb_trim(file), version = {0};

    if (wb_take_word(&title, FILE_TITLE) &&
        !(wb_take_until(&title, '\n', &version) && wb_text_is(wb_trim(version), FILE_VERSION))) {
        wb_error_set(err, NULL, "the key file has an unknown version");
        return NULL;
    }
    struct ec_key_st *key = wb_p256_read(wb_trim(file), public_key->spki + sizeof spki_start);
    if (key == NULL) {
        wb_error_set(err, "RFC 8608 section 3",
                     "the key file holds no unencrypted P-256 private key");
        return NULL;
    }
    memcpy(public_key->spki, spki_start, sizeof spki_start);
    SHA1(wb_router_key_point(public_key), WB_P256_POINT_SIZE, public_key->ski);
    return key;
}
