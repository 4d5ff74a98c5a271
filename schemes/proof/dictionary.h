/* An organisation's delegation dictionary (Liu et al., sections 3 and 4): signed trees that say
 * what it does with each of its intervals. An organisation is known by its public key. */
#pragma once

#include "base/input.h"
#include "schemes/proof/signer.h"

enum {
    WB_MAX_POLICY_ROWS = 1000 * 1000,
    WB_INTERVAL_TEXT_SIZE = 2 * WB_PREFIX_TEXT_SIZE,
};

enum wb_policy_kind {
    WB_POLICY_DELEGATED = 1,
    WB_POLICY_ASSIGNED,
    WB_POLICY_RESERVED,
    WB_POLICY_UNAUTHENTICATED,
};

/* Definition 3.3. */
struct wb_interval_policy {
    uint8_t kind;
    struct wb_proof_key delegate; /* If it is delegated. */
    uint32_t asn;                 /* If it is an assigned prefix. */
};

bool wb_interval_policy_parse(const struct wb_tree_layer *item, struct wb_interval_policy *out);
void wb_put_interval_policy(struct wb_buffer *out, enum wb_space space,
                            const struct wb_interval_policy *policy);

/* Reads and writes "192.0.2.0/24", "192.0.2.1-192.0.2.9", "AS64496" or "AS64496-AS64511". */
bool wb_interval_parse(struct wb_cursor text, struct wb_interval *out, struct wb_error *err);
const char *wb_interval_text(const struct wb_interval *interval, char text[WB_INTERVAL_TEXT_SIZE]);
/* The same, in memory that lasts to the end of the enclosing block. */
#define WB_INTERVAL_TEXT(interval) wb_interval_text(interval, (char[WB_INTERVAL_TEXT_SIZE]){0})

/* Refuses an interval that overlaps one already there. */
bool wb_dictionary_add(struct wb_signed_trees *dictionary, const struct wb_interval *interval,
                       const struct wb_interval_policy *policy, struct wb_error *err);
/* Adds the rows of a policy file. The key files that it names are looked for from `folder`. */
bool wb_dictionary_add_rows(struct wb_signed_trees *dictionary, struct wb_input *input,
                            const char *folder, struct wb_error *err);
/* Gives the trees the shape that a reader of the file will give them, and signs them. */
void wb_dictionary_sign(struct wb_signed_trees *dictionary, const struct wb_signer *signer,
                        int64_t now, int64_t lifetime);

void wb_put_dictionary(struct wb_buffer *out, const struct wb_signed_trees *dictionary);
/* Checks the entries against the root, but not the signature. Clear `out` whatever the result. */
bool wb_dictionary_parse(struct wb_cursor bytes, struct wb_signed_trees *out, struct wb_error *err);
