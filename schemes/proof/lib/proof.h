/* The proof for one route under an RP's signed root, and its check.
 *
 * VRPs nest, and a tree's intervals do not. So each prefix that has VRPs is a node, and holds a
 * tree of the prefixes directly within it. A search for a route enters every prefix that covers it,
 * and ends only where it can show that no further one does. */
#pragma once

#include "roa-attach/origin_scheme.h"
#include "schemes/proof/lib/root.h"

enum {
    WB_PROOF_RECORD = 3, /* In the attribute. */
    WB_MAX_TRUSTED_KEYS = 64,
    /* Roots of one key, all of its newest serial, whose signatures are not checked again. */
    WB_KNOWN_ROOTS = 4,
};

/* It borrows from the bytes. A layer's policy is a time, then a max length and an AS number for
 * each VRP of that prefix. The time is 0, or when the layer lapses if that is before the root. */
struct wb_proof {
    struct wb_root root;
    struct wb_prefix route;
    struct wb_tree_path path;
};

/* Checks the form alone. */
bool wb_proof_parse(struct wb_cursor bytes, struct wb_proof *out, struct wb_error *err);

/* Reads the VRPs of one layer: open it, then take until false. */
struct wb_layer_reader {
    struct wb_cursor rest;
    struct wb_vrp vrp;
    int64_t lapses; /* WB_NEVER if it lasts as long as the root. */
};

bool wb_layer_open(const struct wb_tree_layer *layer, struct wb_layer_reader *out);
bool wb_layer_take(struct wb_layer_reader *reader);

/* The trusted keys, and the newest roots seen under each. Empty when zeroed. */
struct wb_proof_checker {
    size_t count;
    uint64_t generation; /* How often a key has shown a higher serial. */
    struct wb_trusted_key {
        struct wb_proof_key key;
        uint8_t id[WB_PROOF_KEY_ID_SIZE];
        struct wb_root roots[WB_KNOWN_ROOTS]; /* The last seen is first. */
    } keys[WB_MAX_TRUSTED_KEYS];
};

bool wb_proof_checker_trust(struct wb_proof_checker *checker, const struct wb_proof_key *key,
                            struct wb_error *err);
/* As wb_origin_scheme.check. */
enum wb_origin_check wb_proof_check(struct wb_proof_checker *checker, struct wb_cursor bytes,
                                    int64_t now, struct wb_ruling *ruling, struct wb_error *err);

extern const struct wb_origin_scheme wb_origin_proof;
