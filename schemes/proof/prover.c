#include "schemes/proof/prover.h"

#include "base/clock.h"

/* Gives the prefixes of one family, each with its VRPs. */
struct prefixes {
    const struct wb_snapshot *snapshot;
    const struct wb_vrp *vrps;
    size_t next, count;
    int64_t root_expires;
    struct wb_buffer policy;
};

void wb_put_vrp_policy(struct wb_buffer *out, const struct wb_vrp *vrps, size_t count,
                       int64_t lapses) {
    wb_put_u64(out, lapses != WB_NEVER ? (uint64_t)lapses : 0);
    for (size_t i = 0; i < count; i++) {
        wb_put_u8(out, vrps[i].max_length);
        wb_put_u32(out, vrps[i].asn);
    }
}

/* Later expiries stay out of the tree, where each new manifest would change them all. */
static int64_t lapse_of(const struct prefixes *prefixes, const struct wb_vrp *vrp) {
    const struct wb_snapshot *snapshot = prefixes->snapshot;
    int64_t expires = wb_snapshot_expires(
        snapshot, wb_snapshot_longest_lived(snapshot, wb_snapshot_vrp_origins(snapshot, vrp)));

    return expires < prefixes->root_expires - WB_LAPSE_GRACE ? expires + WB_LAPSE_GRACE : WB_NEVER;
}

static bool next_prefix(void *user, struct wb_tree_layer *item) {
    struct prefixes *prefixes = user;
    int64_t lapses = WB_NEVER;
    size_t count = 0;

    if (prefixes->next == prefixes->count)
        return false;
    const struct wb_vrp *first = &prefixes->vrps[prefixes->next];
    for (; prefixes->next < prefixes->count &&
           wb_prefix_compare(&first[count].prefix, &first->prefix) == 0;
         prefixes->next++) {
        int64_t own = lapse_of(prefixes, &first[count++]);
        lapses = WB_MIN(lapses, own);
    }
    wb_buffer_clear(&prefixes->policy);
    wb_put_vrp_policy(&prefixes->policy, first, count, lapses);
    if (prefixes->policy.failed)
        wb_out_of_memory();
    *item = (struct wb_tree_layer){wb_interval_of_prefix(&first->prefix),
                                   wb_buffer_cursor(&prefixes->policy)};
    return true;
}

void wb_prover_update(struct wb_signed_trees *set, const struct wb_snapshot *snapshot,
                      const struct wb_signer *signer, int64_t now, int64_t lifetime) {
    for (unsigned family = WB_IPV4; family <= WB_IPV6; family++) {
        struct prefixes prefixes = {snapshot, .root_expires = now + lifetime};
        struct wb_tree_source source = {next_prefix, &prefixes};
        struct wb_tree *tree = &set->trees[family - 1];

        prefixes.count =
            wb_vrp_table_within(snapshot->table, &(struct wb_prefix){family}, &prefixes.vrps);
        if (tree->root == NULL || !wb_tree_follow(tree, source, WB_MAX_SINGLE_CHANGES)) {
            prefixes.next = 0;
            wb_tree_build(tree, source);
        }
        wb_buffer_free(&prefixes.policy);
    }
    wb_signed_trees_sign(set, signer, now, lifetime);
}

bool wb_put_proof(struct wb_buffer *out, const struct wb_signed_trees *set,
                  const struct wb_prefix *route) {
    struct wb_interval question = wb_interval_of_prefix(route);

    wb_put_root(out, &set->root);
    wb_put_route_prefix(out, route);
    return wb_tree_prove(&set->trees[route->family - 1], &question, out) <= WB_MAX_PATH_NODES;
}
