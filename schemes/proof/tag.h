/* An origin tag (Liu et al., section 4): for a route's prefix and for its AS number, a chain of
 * proofs from the root organisation's dictionary down. The check is that of theorem 3.2. */
#pragma once

#include "base/alloc.h"
#include "schemes/proof/dictionary.h"

enum {
    WB_TAG_VERSION = 1,
    WB_MAX_TAG_LINKS = 32, /* In one chain. */
};

/* What one organisation says of the question. */
struct wb_tag_link {
    struct wb_root root;
    struct wb_interval interval;      /* The entry that holds the question; else a gap or a part. */
    struct wb_interval_policy policy; /* Its kind is 0 if no entry holds the question. */
};

struct wb_tag_chain {
    struct wb_interval question;
    size_t count;
    struct wb_tag_link links[WB_MAX_TAG_LINKS];
};

struct wb_tag {
    struct wb_prefix prefix;
    uint32_t asn;
    struct wb_tag_chain chains[2]; /* For the prefix, then for the AS number. */
};

/* Follows the delegations from the first dictionary through the others. */
bool wb_put_tag(struct wb_buffer *out, const struct wb_signed_trees *dictionaries, size_t count,
                const struct wb_prefix *prefix, uint32_t asn, struct wb_error *err);
/* Checks the form, and each path against its root, but no signature. */
bool wb_tag_parse(struct wb_cursor bytes, struct wb_tag *out, struct wb_error *err);

/* The newest root seen from each organisation. Set `anchor` and zero the rest. */
struct wb_tag_checker {
    struct wb_proof_key anchor;
    WB_ARRAY(struct wb_seen_root {
        struct wb_proof_key key;
        struct wb_root root;
        bool has_rival; /* Another dictionary has the same serial. */
    })
    seen;
};

enum wb_tag_verdict {
    WB_TAG_VALID,
    WB_TAG_INVALID,         /* The holders do not allow the route. */
    WB_TAG_UNAUTHENTICATED, /* A holder has yet to say. */
    WB_TAG_REFUSED,         /* A path is not valid or not faithful, so the tag shows nothing. */
};

/* `why` says why, for every verdict but the first. */
enum wb_tag_verdict wb_tag_check(struct wb_tag_checker *checker, const struct wb_tag *tag,
                                 int64_t now, struct wb_error *why);
void wb_tag_checker_free(struct wb_tag_checker *checker);
