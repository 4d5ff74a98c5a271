/* The signed root of a set of trees, and the Ed25519 key that checks it. */
#pragma once

#include "schemes/proof/lib/path.h"

enum {
    WB_ROOT_VERSION = 1,
    WB_PROOF_KEY_SIZE = 32,
    WB_PROOF_KEY_ID_SIZE = 8,
    WB_ROOT_SIGNATURE_SIZE = 64,
    /* How far a signer's clock may be ahead of ours, in seconds. */
    WB_ROOT_CLOCK_SKEW = 300,
    WB_MAX_PROOF_KEY_FILE = 4096,
};

#define WB_PUBLIC_KEY_LABEL "waybill-proof-public-key"
#define WB_PRIVATE_KEY_LABEL "waybill-proof-private-key"

struct wb_proof_key {
    uint8_t bytes[WB_PROOF_KEY_SIZE];
};

enum wb_root_kind {
    WB_ROOT_OF_VRPS = 1,       /* Trees for IPv4 and IPv6. */
    WB_ROOT_OF_DICTIONARY = 2, /* And for AS numbers. */
};

struct wb_root {
    uint8_t kind;
    uint8_t key_id[WB_PROOF_KEY_ID_SIZE];
    uint64_t serial;                        /* Grows when the trees change. */
    int64_t time, expires;                  /* It still holds at the second `expires`. */
    struct wb_digest trees[WB_SPACE_COUNT]; /* By space, less one. */
    uint8_t signature[WB_ROOT_SIGNATURE_SIZE];
};

void wb_put_root(struct wb_buffer *out, const struct wb_root *root);
bool wb_take_root(struct wb_cursor *in, enum wb_root_kind kind, struct wb_root *out,
                  struct wb_error *err);
/* Appends what the signature covers. */
void wb_put_root_message(struct wb_buffer *out, const struct wb_root *root);

bool wb_root_same_trees(const struct wb_root *a, const struct wb_root *b);
bool wb_root_equal(const struct wb_root *a, const struct wb_root *b);
bool wb_root_check_signature(const struct wb_root *root, const struct wb_proof_key *key,
                             struct wb_error *err);
bool wb_root_check_time(const struct wb_root *root, int64_t now, struct wb_error *err);
/* Whether the path is one through the root's tree for that space. */
bool wb_root_check_path(const struct wb_root *root, enum wb_space space,
                        const struct wb_tree_path *path, struct wb_error *err);

void wb_proof_key_id(const struct wb_proof_key *key, uint8_t id[WB_PROOF_KEY_ID_SIZE]);
/* The ID in hexadecimal, in memory that lasts to the end of the enclosing block. */
#define WB_KEY_ID_TEXT(id) wb_key_id_text(id, (char[2 * WB_PROOF_KEY_ID_SIZE + 1]){0})
const char *wb_key_id_text(const uint8_t id[WB_PROOF_KEY_ID_SIZE], char *text);

/* Reads "LABEL 1 BASE64", the form of both kinds of key file. */
bool wb_proof_key_parse(struct wb_cursor text, const char *label, uint8_t out[WB_PROOF_KEY_SIZE],
                        struct wb_error *err);
/* Sets `err->object` if it fails. */
bool wb_proof_key_read(const char *path, struct wb_proof_key *out, struct wb_error *err);
