/* A private key, its files, and the roots that it signs. */
#pragma once

#include "schemes/proof/lib/root.h"
#include "schemes/proof/tree.h"

struct wb_signer {
    uint8_t secret[WB_PROOF_KEY_SIZE];
    struct wb_proof_key key;
};

bool wb_signer_generate(struct wb_signer *out, struct wb_error *err);
/* Refuses a file that anyone but its owner may read. Sets `err->object` if it fails. */
bool wb_signer_read(const char *path, struct wb_signer *out, struct wb_error *err);
/* Writes both files, neither of which may exist. Sets `err->object` if it fails. */
bool wb_signer_save(const struct wb_signer *signer, const char *private_path,
                    const char *public_path, struct wb_error *err);
void wb_signer_wipe(struct wb_signer *signer);

/* A tree for each space, under one root. */
struct wb_signed_trees {
    struct wb_root root;
    struct wb_tree trees[WB_SPACE_COUNT]; /* By space, less one. */
};

struct wb_signed_trees wb_signed_trees_empty(enum wb_root_kind kind);
struct wb_signed_trees wb_signed_trees_copy(const struct wb_signed_trees *set);
void wb_signed_trees_clear(struct wb_signed_trees *set);
/* Signs the trees as they are now. Unless they are those of the last root, the serial becomes the
 * time in microseconds, or one more than the last: so it grows across restarts with no state. */
void wb_signed_trees_sign(struct wb_signed_trees *set, const struct wb_signer *signer, int64_t now,
                          int64_t lifetime);
/* Fills in the key's ID and the signature. */
void wb_root_sign(struct wb_root *root, const struct wb_signer *signer);
