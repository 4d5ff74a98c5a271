#include "base/clock.h"
#include "schemes/proof/lib/proof.h"

#include <inttypes.h>
#include <stdlib.h>

static const char rule[] = "proof";

enum {
    VRP_SIZE = 5
};

bool wb_proof_parse(struct wb_cursor bytes, struct wb_proof *out, struct wb_error *err) {
    if (!wb_take_root(&bytes, WB_ROOT_OF_VRPS, &out->root, err))
        return false;
    if (!wb_take_route_prefix(&bytes, &out->route))
        return wb_fail(err, rule, "its prefix is cut or malformed");
    struct wb_interval question = wb_interval_of_prefix(&out->route);
    if (!wb_take_tree_path(&bytes, &question, &out->path, err))
        return false;
    for (size_t i = 0; i < out->path.layer_count; i++)
        if (!wb_layer_open(&out->path.layers[i], &(struct wb_layer_reader){0}))
            return wb_fail(err, rule, "a list of VRPs is malformed");
    return bytes.left == 0 || wb_fail(err, rule, "trailing bytes: %zu", bytes.left);
}

bool wb_layer_open(const struct wb_tree_layer *layer, struct wb_layer_reader *out) {
    uint64_t lapses;

    *out = (struct wb_layer_reader){layer->policy};
    if (!wb_interval_to_prefix(&layer->interval, &out->vrp.prefix) ||
        !wb_take_u64(&out->rest, &lapses) || lapses > INT64_MAX)
        return false;
    out->lapses = lapses != 0 ? (int64_t)lapses : WB_NEVER;
    return out->rest.left != 0 && out->rest.left % VRP_SIZE == 0;
}

bool wb_layer_take(struct wb_layer_reader *reader) {
    return wb_take_u8(&reader->rest, &reader->vrp.max_length) &&
           wb_take_u32(&reader->rest, &reader->vrp.asn);
}

bool wb_proof_checker_trust(struct wb_proof_checker *checker, const struct wb_proof_key *key,
                            struct wb_error *err) {
    if (checker->count == WB_MAX_TRUSTED_KEYS)
        return wb_fail(err, NULL, "more than %d keys are to be trusted", WB_MAX_TRUSTED_KEYS);
    struct wb_trusted_key *trusted = &checker->keys[checker->count++];
    *trusted = (struct wb_trusted_key){*key};
    wb_proof_key_id(key, trusted->id);
    return true;
}

static struct wb_trusted_key *find_key(struct wb_proof_checker *checker, const uint8_t *id) {
    for (size_t i = 0; i < checker->count; i++)
        if (memcmp(checker->keys[i].id, id, WB_PROOF_KEY_ID_SIZE) == 0)
            return &checker->keys[i];
    return NULL;
}

static bool is_known(const struct wb_trusted_key *trusted, const struct wb_root *root) {
    for (size_t i = 0; i < WB_KNOWN_ROOTS; i++)
        if (wb_root_equal(&trusted->roots[i], root))
            return true;
    return false;
}

static enum wb_origin_check check_root(struct wb_proof_checker *checker, const struct wb_root *root,
                                       int64_t now, struct wb_error *err) {
    struct wb_trusted_key *trusted = find_key(checker, root->key_id);

    if (trusted == NULL) {
        wb_error_set(err, rule, "it is signed by the unknown key %s", WB_KEY_ID_TEXT(root->key_id));
        return WB_CHECK_REFUSED;
    }
    const struct wb_root *newest = &trusted->roots[0];
    if (!wb_root_check_time(root, now, err))
        return WB_CHECK_REFUSED;
    bool known = is_known(trusted, root);
    if (!known && !wb_root_check_signature(root, &trusted->key, err))
        return WB_CHECK_REFUSED;
    if (root->serial < newest->serial) {
        wb_error_set(err, rule, "its root, serial %" PRIu64 ", is older than serial %" PRIu64,
                     root->serial, newest->serial);
        return WB_CHECK_SUPERSEDED;
    }
    if (newest->kind != 0 && root->serial == newest->serial && !wb_root_same_trees(root, newest)) {
        wb_error_set(err, rule, "its key has signed two sets under serial %" PRIu64, root->serial);
        return WB_CHECK_REFUSED;
    }
    checker->generation += root->serial > newest->serial;
    if (!known) {
        memmove(trusted->roots + 1, trusted->roots, (WB_KNOWN_ROOTS - 1) * sizeof *root);
        trusted->roots[0] = *root;
    }
    return WB_CHECK_GOOD;
}

static bool rule_on(const struct wb_proof *proof, int64_t now, struct wb_ruling *ruling,
                    struct wb_error *err) {
    struct wb_ruling result = *ruling;
    int64_t expires = proof->root.expires;
    char text[WB_TIME_TEXT_SIZE];

    for (size_t i = 0; i < proof->path.layer_count; i++) {
        struct wb_layer_reader reader;
        wb_layer_open(&proof->path.layers[i], &reader);
        expires = WB_MIN(expires, reader.lapses);
        while (wb_layer_take(&reader))
            wb_ruling_add(&result, &reader.vrp, WB_NEVER);
    }
    if (now > expires)
        return wb_fail(err, rule, "a VRP in it lapsed at %s", wb_time_text(expires, text));
    *ruling = result;
    ruling->expires = expires;
    return true;
}

enum wb_origin_check wb_proof_check(struct wb_proof_checker *checker, struct wb_cursor bytes,
                                    int64_t now, struct wb_ruling *ruling, struct wb_error *err) {
    char text[WB_PREFIX_TEXT_SIZE];
    struct wb_proof proof;

    if (!wb_proof_parse(bytes, &proof, err) ||
        !wb_root_check_path(&proof.root, proof.route.family, &proof.path, err))
        return WB_CHECK_REFUSED;
    if (wb_prefix_compare(&proof.route, &ruling->route) != 0) {
        wb_error_set(err, rule, "it is for %s", wb_prefix_text(&proof.route, text));
        return WB_CHECK_REFUSED;
    }
    enum wb_origin_check result = check_root(checker, &proof.root, now, err);
    return result != WB_CHECK_GOOD || rule_on(&proof, now, ruling, err) ? result : WB_CHECK_REFUSED;
}

static void *open_checker(const char *const *key_files, size_t count, const void *previous,
                          struct wb_error *err) {
    const struct wb_proof_checker *before = previous;
    struct wb_proof_checker *checker = calloc(1, sizeof *checker);
    struct wb_proof_key key;

    if (checker == NULL) {
        wb_error_set(err, NULL, "out of memory");
        return NULL;
    }
    for (size_t i = 0; i < count; i++) {
        if (!wb_proof_key_read(key_files[i], &key, err) ||
            !wb_proof_checker_trust(checker, &key, err)) {
            free(checker);
            return NULL;
        }
        for (size_t j = 0; before != NULL && j < before->count; j++)
            if (memcmp(&before->keys[j].key, &key, sizeof key) == 0)
                checker->keys[i] = before->keys[j];
    }
    return checker;
}

static enum wb_origin_check check(void *checker, struct wb_cursor evidence, int64_t now,
                                  struct wb_ruling *ruling, struct wb_error *err) {
    return wb_proof_check(checker, evidence, now, ruling, err);
}

static uint64_t generation_of(const void *checker) {
    return ((const struct wb_proof_checker *)checker)->generation;
}

const struct wb_origin_scheme wb_origin_proof = {"proof", WB_PROOF_RECORD, open_checker,
                                                 check,   generation_of,   free};
