#include "schemes/realm/trust/keys.h"

#include "base/encoding.h"
#include "base/secret.h"
#include "base/text.h"

#include <sys/stat.h>

enum {
    MAX_FILE_SIZE = 8192
};

bool wb_realm_take_field(struct wb_cursor *text, const char *name, struct wb_cursor *value,
                         struct wb_error *err) {
    struct wb_cursor line;

    while (wb_take_until(text, '\n', &line)) {
        line = wb_trim(line);
        if (line.left == 0)
            continue;
        if (!wb_take_word(&line, name))
            break;
        *value = wb_trim(line);
        return true;
    }
    return wb_fail(err, NULL, "a line that starts with \"%s\" is missing", name);
}

bool wb_realm_take_title(struct wb_cursor *text, const char *kind, struct wb_error *err) {
    struct wb_cursor rest;

    if (!wb_realm_take_field(text, "waybill realm", &rest, NULL) || !wb_take_word(&rest, kind))
        return wb_fail(err, NULL, "not a realm's %s file", kind);
    return wb_text_is(wb_trim(rest), "1") || wb_fail(err, NULL, "the file has an unknown version");
}

static bool take_hex(struct wb_cursor *text, const char *name, uint8_t *out, size_t size,
                     struct wb_error *err) {
    struct wb_cursor digits;

    return wb_realm_take_field(text, name, &digits, err) &&
           (wb_hex_parse(digits, out, size) ||
            wb_fail(err, NULL, "\"%s\" needs %zu hexadecimal digits", name, 2 * size));
}

static bool read_pem(struct wb_realm_key *key, struct wb_error *err) {
    key->signer = wb_p256_read(wb_buffer_cursor(&key->pem), key->public_key);
    key->label = wb_realm_label_of(WB_REALM_BYTES(key->public_key));
    return key->signer != NULL || wb_fail(err, NULL, "it holds no unencrypted P-256 private key");
}

bool wb_realm_key_renew_master(struct wb_realm_key *key, struct wb_error *err) {
    return wb_scalar_random(&key->master) || wb_fail(err, NULL, "the system gives no randomness");
}

bool wb_realm_key_generate(struct wb_realm_key *out, struct wb_error *err) {
    *out = (struct wb_realm_key){0};
    return (wb_p256_generate(&out->pem) || wb_fail(err, NULL, "OpenSSL could not make a key")) &&
           read_pem(out, err) && wb_realm_key_renew_master(out, err);
}

bool wb_realm_key_parse(struct wb_cursor text, struct wb_realm_key *out, struct wb_error *err) {
    struct wb_cursor master = WB_REALM_BYTES(out->master), line;

    *out = (struct wb_realm_key){0};
    if (!wb_realm_take_title(&text, "key", err) ||
        !take_hex(&text, "master", out->master.bytes, sizeof out->master.bytes, err))
        return false;
    if (!wb_take_scalar(&master, &(struct wb_scalar){0}))
        return wb_fail(err, NULL, "the master key is out of range");
    wb_buffer_reserve(&out->pem, text.left + 1); /* Growing would leave copies behind. */
    while (wb_take_until(&text, '\n', &line))
        if ((line = wb_trim(line)).left != 0)
            wb_put_format(&out->pem, "%.*s\n", (int)line.left, (const char *)line.at);
    return read_pem(out, err);
}

static bool finish(bool done, const char *path, struct wb_buffer *text, struct wb_error *err) {
    wb_secret_free(text);
    if (!done)
        err->object = path;
    return done;
}

bool wb_realm_key_load(const char *path, struct wb_realm_key *out, struct wb_error *err) {
    struct wb_buffer text = {0};

    *out = (struct wb_realm_key){0};
    return finish(wb_secret_read(path, MAX_FILE_SIZE, &text, err) &&
                      wb_realm_key_parse(wb_buffer_cursor(&text), out, err),
                  path, &text, err);
}

static bool write_secret(const char *path, struct wb_buffer *text, bool replaces,
                         struct wb_error *err) {
    struct wb_cursor bytes = wb_buffer_cursor(text);

    return finish((!text->failed || wb_fail(err, NULL, "out of memory")) &&
                      (replaces ? wb_file_replace(path, S_IRUSR | S_IWUSR, bytes, err)
                                : wb_secret_create(path, bytes, err)),
                  path, text, err);
}

bool wb_realm_key_save(const char *path, const struct wb_realm_key *key, bool replaces,
                       struct wb_error *err) {
    struct wb_buffer text = {0};

    wb_buffer_reserve(&text, MAX_FILE_SIZE);
    wb_put_text(&text, "waybill realm key 1\nmaster ");
    wb_put_hex(&text, WB_REALM_BYTES(key->master));
    wb_put_u8(&text, '\n');
    wb_put_cursor(&text, wb_buffer_cursor(&key->pem));
    return write_secret(path, &text, replaces, err);
}

void wb_realm_key_free(struct wb_realm_key *key) {
    wb_p256_free(key->signer);
    wb_secret_free(&key->pem);
    explicit_bzero(key, sizeof *key);
}

void wb_realm_key_parameters(const struct wb_realm_key *key, uint8_t out[WB_G2_SIZE]) {
    struct wb_buffer point = {0};

    wb_g2_put(&point, wb_ibs_parameters(key->master));
    struct wb_cursor bytes = wb_buffer_cursor(&point);
    wb_take_copy(&bytes, out, WB_G2_SIZE);
    wb_buffer_free(&point);
}

bool wb_realm_sign(const struct wb_realm_key *key, const struct wb_buffer *message,
                   uint8_t signature[WB_REALM_SIGNATURE_SIZE], struct wb_error *err) {
    uint8_t digest[WB_SHA256_SIZE];

    wb_sha256(wb_buffer_cursor(message), digest);
    return (!message->failed && wb_p256_sign(key->signer, digest, signature)) ||
           wb_fail(err, NULL, "OpenSSL could not sign");
}

bool wb_realm_verify(const uint8_t public_key[WB_REALM_KEY_SIZE], struct wb_cursor message,
                     const uint8_t signature[WB_REALM_SIGNATURE_SIZE]) {
    struct ec_key_st *key = wb_p256_import(public_key);
    uint8_t digest[WB_SHA256_SIZE];

    wb_sha256(message, digest);
    bool good = key != NULL && wb_p256_verify(key, digest, signature);
    wb_p256_free(key);
    return good;
}

struct wb_realm_identity wb_realm_identity_of(struct wb_realm_address address) {
    return (struct wb_realm_identity){"realm 1", address};
}

struct wb_realm_device wb_realm_device_issue(const struct wb_realm_key *key, uint32_t host) {
    struct wb_realm_identity identity = wb_realm_identity_of(wb_realm_address_of(key->label, host));
    return (struct wb_realm_device){identity.address,
                                    wb_ibs_extract(key->master, WB_REALM_BYTES(identity))};
}

bool wb_realm_device_parse(struct wb_cursor text, struct wb_realm_device *out,
                           struct wb_error *err) {
    uint8_t bytes[WB_G1_SIZE];
    struct wb_cursor address, point = WB_REALM_BYTES(bytes);
    bool done = wb_realm_take_title(&text, "device", err) &&
                wb_realm_take_field(&text, "address", &address, err) &&
                wb_realm_address_parse(address, &out->address, err) &&
                take_hex(&text, "secret", bytes, sizeof bytes, err) &&
                wb_g1_take(&point, &out->key, err);

    explicit_bzero(bytes, sizeof bytes);
    return done;
}

bool wb_realm_device_load(const char *path, struct wb_realm_device *out, struct wb_error *err) {
    struct wb_buffer text = {0};

    return finish(wb_secret_read(path, MAX_FILE_SIZE, &text, err) &&
                      wb_realm_device_parse(wb_buffer_cursor(&text), out, err),
                  path, &text, err);
}

bool wb_realm_device_save(const char *path, const struct wb_realm_device *device,
                          struct wb_error *err) {
    struct wb_buffer text = {0}, point = {0};

    wb_g1_put(&point, device->key);
    wb_buffer_reserve(&text, MAX_FILE_SIZE);
    wb_put_format(&text, "waybill realm device 1\naddress %s\nsecret ",
                  WB_REALM_ADDRESS(device->address));
    wb_put_hex(&text, wb_buffer_cursor(&point));
    wb_put_u8(&text, '\n');
    text.failed |= point.failed;
    wb_secret_free(&point);
    return write_secret(path, &text, false, err);
}
