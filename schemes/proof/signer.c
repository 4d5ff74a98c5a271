#include "schemes/proof/signer.h"

#include "base/alloc.h"
#include "base/encoding.h"
#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static EVP_PKEY *import(const struct wb_signer *signer) {
    return EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, signer->secret,
                                        sizeof signer->secret);
}

static bool derive_key(struct wb_signer *signer, struct wb_error *err) {
    EVP_PKEY *pair = import(signer);
    bool is_derived = pair != NULL && EVP_PKEY_get_raw_public_key(pair, signer->key.bytes,
                                                                  &(size_t){sizeof signer->key});

    EVP_PKEY_free(pair);
    return is_derived || wb_fail(err, NULL, "OpenSSL does not offer Ed25519");
}

bool wb_signer_generate(struct wb_signer *out, struct wb_error *err) {
    if (RAND_priv_bytes(out->secret, sizeof out->secret) != 1)
        return wb_fail(err, NULL, "cannot get random numbers");
    return derive_key(out, err);
}

static void wipe_text(struct wb_buffer *text) {
    if (text->bytes != NULL)
        explicit_bzero(text->bytes, text->size);
    wb_buffer_free(text);
}

static bool check_private(const char *path, struct wb_error *err) {
    struct stat status;

    return (stat(path, &status) == 0 && (status.st_mode & (S_IRWXG | S_IRWXO)) == 0) ||
           wb_fail(err, NULL, "a private key must be for its owner alone (chmod 600)");
}

bool wb_signer_read(const char *path, struct wb_signer *out, struct wb_error *err) {
    struct wb_buffer text = {0};
    bool is_read =
        wb_file_read_text(path, WB_MAX_PROOF_KEY_FILE, &text, err) &&
        wb_proof_key_parse(wb_buffer_cursor(&text), WB_PRIVATE_KEY_LABEL, out->secret, err) &&
        check_private(path, err) && derive_key(out, err);

    if (!is_read)
        err->object = path;
    wipe_text(&text);
    return is_read;
}

static void put_key(struct wb_buffer *out, const char *label, const uint8_t *bytes) {
    wb_put_format(out, "%s 1 ", label);
    wb_put_base64(out, wb_cursor_of(bytes, WB_PROOF_KEY_SIZE));
    wb_put_u8(out, '\n');
}

/* Claims the name first, so that no key is ever written over. */
static bool save_key(const char *path, mode_t mode, const char *label, const uint8_t *bytes,
                     struct wb_error *err) {
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    struct wb_buffer text = {0};

    err->object = path;
    if (descriptor < 0)
        return wb_fail(err, NULL, "cannot create: %s", strerror(errno));
    close(descriptor);
    put_key(&text, label, bytes);
    if (text.failed)
        wb_out_of_memory();
    bool is_saved = wb_file_replace(path, mode, wb_buffer_cursor(&text), err);
    if (!is_saved)
        unlink(path);
    wipe_text(&text);
    return is_saved;
}

bool wb_signer_save(const struct wb_signer *signer, const char *private_path,
                    const char *public_path, struct wb_error *err) {
    if (!save_key(private_path, 0600, WB_PRIVATE_KEY_LABEL, signer->secret, err))
        return false;
    if (save_key(public_path, 0666, WB_PUBLIC_KEY_LABEL, signer->key.bytes, err))
        return true;
    unlink(private_path);
    return false;
}

void wb_signer_wipe(struct wb_signer *signer) {
    explicit_bzero(signer, sizeof *signer);
}

/* The key has been imported before, so only memory can be lacking. */
void wb_root_sign(struct wb_root *root, const struct wb_signer *signer) {
    EVP_PKEY *pair = import(signer);
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    struct wb_buffer message = {0};

    wb_proof_key_id(&signer->key, root->key_id);
    wb_put_root_message(&message, root);
    if (pair == NULL || context == NULL || message.failed ||
        EVP_DigestSignInit(context, NULL, NULL, NULL, pair) != 1 ||
        EVP_DigestSign(context, root->signature, &(size_t){sizeof root->signature}, message.bytes,
                       message.size) != 1)
        wb_out_of_memory();
    wb_buffer_free(&message);
    EVP_MD_CTX_free(context);
    EVP_PKEY_free(pair);
}

struct wb_signed_trees wb_signed_trees_empty(enum wb_root_kind kind) {
    return (struct wb_signed_trees){{kind}, {{WB_SPACE_IPV4}, {WB_SPACE_IPV6}, {WB_SPACE_AS}}};
}

struct wb_signed_trees wb_signed_trees_copy(const struct wb_signed_trees *set) {
    struct wb_signed_trees copy = {set->root};

    for (size_t i = 0; i < WB_SPACE_COUNT; i++)
        copy.trees[i] = wb_tree_copy(&set->trees[i]);
    return copy;
}

void wb_signed_trees_clear(struct wb_signed_trees *set) {
    for (size_t i = 0; i < WB_SPACE_COUNT; i++)
        wb_tree_clear(&set->trees[i]);
}

void wb_signed_trees_sign(struct wb_signed_trees *set, const struct wb_signer *signer, int64_t now,
                          int64_t lifetime) {
    struct wb_root root = {set->root.kind, .serial = set->root.serial, now, now + lifetime};
    struct timespec precise;

    for (size_t i = 0; i < WB_SPACE_COUNT; i++)
        root.trees[i] = wb_tree_hash(&set->trees[i]);
    clock_gettime(CLOCK_REALTIME, &precise);
    uint64_t microseconds = (uint64_t)now * 1000000 + (uint64_t)precise.tv_nsec / 1000;
    if (!wb_root_same_trees(&root, &set->root))
        root.serial = WB_MAX(root.serial + 1, microseconds);
    wb_root_sign(&root, signer);
    set->root = root;
}
