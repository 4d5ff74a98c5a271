/* The P-256 keys of BGPsec routers (RFC 8608). */
#include "base/file.h"
#include "bench/forge/model.h"

#include <openssl/pem.h>

enum {
    POINT_SIZE = 65
};

EVP_PKEY *wb_forge_new_router_key(uint8_t spki[WB_ROUTER_SPKI_SIZE]) {
    EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");

    if (key == NULL || i2d_PUBKEY(key, NULL) != WB_ROUTER_SPKI_SIZE || i2d_PUBKEY(key, &spki) < 0)
        wb_out_of_memory();
    return key;
}

void wb_forge_router_key(const struct wb_forge_object *router, struct wb_router_key *out) {
    out->asn = router->asn;
    memcpy(out->spki, router->content, sizeof out->spki);
    SHA1(out->spki + sizeof out->spki - POINT_SIZE, POINT_SIZE, out->ski);
}

bool wb_forge_save_router_key(const struct wb_forge_object *router, const char *path,
                              struct wb_error *err) {
    char *text;

    if (router->router_key == NULL)
        return wb_fail(err, NULL, "the forge did not make the key of %s", router->file.name);
    BIO *pem = BIO_new(BIO_s_mem());
    if (pem == NULL ||
        !PEM_write_bio_PrivateKey(pem, router->router_key, NULL, NULL, 0, NULL, NULL))
        wb_out_of_memory();
    size_t size = (size_t)BIO_get_mem_data(pem, &text);
    bool ok = wb_file_replace(path, 0600, wb_cursor_of(text, size), err);
    BIO_free(pem);
    return ok;
}
