#include "schemes/proof/lib/root.h"

#include "base/clock.h"
#include "base/encoding.h"
#include "base/file.h"
#include "base/text.h"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <stdio.h>

static const char rule[] = "signed root";

static size_t trees_size(const struct wb_root *root) {
    return (root->kind == WB_ROOT_OF_VRPS ? 2 : WB_SPACE_COUNT) * sizeof(struct wb_digest);
}

static void put_content(struct wb_buffer *out, const struct wb_root *root) {
    wb_put_u8(out, WB_ROOT_VERSION);
    wb_put_u8(out, root->kind);
    wb_put(out, root->key_id, sizeof root->key_id);
    wb_put_u64(out, root->serial);
    wb_put_u64(out, (uint64_t)root->time);
    wb_put_u64(out, (uint64_t)root->expires);
    wb_put(out, root->trees, trees_size(root));
}

void wb_put_root(struct wb_buffer *out, const struct wb_root *root) {
    put_content(out, root);
    wb_put(out, root->signature, sizeof root->signature);
}

void wb_put_root_message(struct wb_buffer *out, const struct wb_root *root) {
    wb_put_text(out, "Waybill signed root");
    put_content(out, root);
}

bool wb_take_root(struct wb_cursor *in, enum wb_root_kind kind, struct wb_root *out,
                  struct wb_error *err) {
    uint64_t time, expires;
    uint8_t version;

    *out = (struct wb_root){0};
    if (!wb_take_u8(in, &version) || !wb_take_u8(in, &out->kind))
        return wb_fail(err, rule, "it is cut short");
    if (version != WB_ROOT_VERSION)
        return wb_fail(err, rule, "unknown version %u", version);
    if (out->kind != kind)
        return wb_fail(err, rule, "it is of kind %u, not %u", out->kind, kind);
    if (!wb_take_copy(in, out->key_id, sizeof out->key_id) || !wb_take_u64(in, &out->serial) ||
        !wb_take_u64(in, &time) || !wb_take_u64(in, &expires) ||
        !wb_take_copy(in, out->trees, trees_size(out)) ||
        !wb_take_copy(in, out->signature, sizeof out->signature))
        return wb_fail(err, rule, "it is cut short");
    if (time > expires || expires >= WB_NEVER)
        return wb_fail(err, rule, "its times are impossible");
    out->time = (int64_t)time;
    out->expires = (int64_t)expires;
    return true;
}

bool wb_root_same_trees(const struct wb_root *a, const struct wb_root *b) {
    return a->kind == b->kind && memcmp(a->trees, b->trees, trees_size(a)) == 0;
}

bool wb_root_equal(const struct wb_root *a, const struct wb_root *b) {
    return a->serial == b->serial && a->time == b->time && a->expires == b->expires &&
           wb_root_same_trees(a, b) && memcmp(a->key_id, b->key_id, sizeof a->key_id) == 0 &&
           memcmp(a->signature, b->signature, sizeof a->signature) == 0;
}

bool wb_root_check_signature(const struct wb_root *root, const struct wb_proof_key *key,
                             struct wb_error *err) {
    struct wb_buffer message = {0};

    wb_put_root_message(&message, root);
    ERR_set_mark();
    EVP_PKEY *public = EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, key->bytes, sizeof *key);
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool is_good = public != NULL && context != NULL && !message.failed &&
                   EVP_DigestVerifyInit(context, NULL, NULL, NULL, public) == 1 &&
                   EVP_DigestVerify(context, root->signature, sizeof root->signature, message.bytes,
                                    message.size) == 1;
    EVP_MD_CTX_free(context);
    EVP_PKEY_free(public);
    ERR_pop_to_mark();
    wb_buffer_free(&message);
    return is_good || wb_fail(err, rule, "the signature is wrong");
}

bool wb_root_check_time(const struct wb_root *root, int64_t now, struct wb_error *err) {
    char text[WB_TIME_TEXT_SIZE];

    if (now > root->expires)
        return wb_fail(err, rule, "it expired at %s", wb_time_text(root->expires, text));
    return root->time - WB_ROOT_CLOCK_SKEW <= now ||
           wb_fail(err, rule, "it is dated %s, in the future", wb_time_text(root->time, text));
}

bool wb_root_check_path(const struct wb_root *root, enum wb_space space,
                        const struct wb_tree_path *path, struct wb_error *err) {
    return wb_digest_equal(&root->trees[space - 1], &path->hash) ||
           wb_fail(err, "proof", "the path does not lead to the signed root");
}

void wb_proof_key_id(const struct wb_proof_key *key, uint8_t id[WB_PROOF_KEY_ID_SIZE]) {
    uint8_t digest[WB_SHA256_SIZE];

    wb_sha256(wb_cursor_of(key, sizeof *key), digest);
    memcpy(id, digest, WB_PROOF_KEY_ID_SIZE);
}

const char *wb_key_id_text(const uint8_t id[WB_PROOF_KEY_ID_SIZE], char *text) {
    for (size_t i = 0; i < WB_PROOF_KEY_ID_SIZE; i++)
        snprintf(text + 2 * i, 3, "%02x", id[i]);
    return text;
}

/* Skips blank lines and "#" comments. */
static bool take_key_line(struct wb_cursor *text, struct wb_cursor *line) {
    while (wb_take_until(text, '\n', line)) {
        *line = wb_trim(*line);
        struct wb_cursor start = *line;
        if (line->left != 0 && !wb_take_word(&start, "#"))
            return true;
    }
    return false;
}

bool wb_proof_key_parse(struct wb_cursor text, const char *label, uint8_t out[WB_PROOF_KEY_SIZE],
                        struct wb_error *err) {
    struct wb_cursor line = {0}, other;
    struct wb_buffer bytes = {0};

    if (!take_key_line(&text, &line) || !wb_take_word(&line, label))
        return wb_fail(err, NULL, "it does not start with \"%s\"", label);
    if (take_key_line(&text, &other))
        return wb_fail(err, NULL, "a key file has one line, and this has more");
    line = wb_trim(line);
    if (!wb_take_word(&line, "1 ") && !wb_take_word(&line, "1\t"))
        return wb_fail(err, NULL, "the key is missing, or its version is not 1");
    bool is_key = wb_base64_parse(line, &bytes) && !bytes.failed && bytes.size == WB_PROOF_KEY_SIZE;
    if (is_key)
        memcpy(out, bytes.bytes, bytes.size);
    if (bytes.bytes != NULL)
        explicit_bzero(bytes.bytes, bytes.size);
    wb_buffer_free(&bytes);
    return is_key || wb_fail(err, NULL, "the key is not %d bytes in Base64", WB_PROOF_KEY_SIZE);
}

bool wb_proof_key_read(const char *path, struct wb_proof_key *out, struct wb_error *err) {
    struct wb_buffer text = {0};
    bool is_read =
        wb_file_read_text(path, WB_MAX_PROOF_KEY_FILE, &text, err) &&
        wb_proof_key_parse(wb_buffer_cursor(&text), WB_PUBLIC_KEY_LABEL, out->bytes, err);

    if (!is_read)
        err->object = path;
    wb_buffer_free(&text);
    return is_read;
}
