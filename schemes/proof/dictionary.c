#include "schemes/proof/dictionary.h"

#include "base/alloc.h"

static const char rule[] = "dictionary";

bool wb_interval_policy_parse(const struct wb_tree_layer *item, struct wb_interval_policy *out) {
    struct wb_cursor in = item->policy;

    *out = (struct wb_interval_policy){0};
    if (!wb_take_u8(&in, &out->kind) || out->kind < WB_POLICY_DELEGATED ||
        out->kind > WB_POLICY_UNAUTHENTICATED)
        return false;
    if (out->kind == WB_POLICY_DELEGATED &&
        !wb_take_copy(&in, &out->delegate, sizeof out->delegate))
        return false;
    if (out->kind == WB_POLICY_ASSIGNED && item->interval.space != WB_SPACE_AS &&
        !wb_take_u32(&in, &out->asn))
        return false;
    return in.left == 0;
}

void wb_put_interval_policy(struct wb_buffer *out, enum wb_space space,
                            const struct wb_interval_policy *policy) {
    wb_put_u8(out, policy->kind);
    if (policy->kind == WB_POLICY_DELEGATED)
        wb_put(out, &policy->delegate, sizeof policy->delegate);
    if (policy->kind == WB_POLICY_ASSIGNED && space != WB_SPACE_AS)
        wb_put_u32(out, policy->asn);
}

bool wb_dictionary_add(struct wb_signed_trees *dictionary, const struct wb_interval *interval,
                       const struct wb_interval_policy *policy, struct wb_error *err) {
    struct wb_tree *tree = &dictionary->trees[interval->space - 1];
    const struct wb_interval *other = wb_tree_find_overlap(tree, interval);
    struct wb_buffer bytes = {0};

    if (other != NULL)
        return wb_fail(err, NULL, "%s overlaps %s, and an interval may be given only once",
                       WB_INTERVAL_TEXT(interval), WB_INTERVAL_TEXT(other));
    wb_put_interval_policy(&bytes, interval->space, policy);
    if (bytes.failed)
        wb_out_of_memory();
    wb_tree_put(tree, interval, wb_buffer_cursor(&bytes));
    wb_buffer_free(&bytes);
    return true;
}

static bool put_entry(void *out, const struct wb_tree_layer *item) {
    wb_put_interval(out, &item->interval);
    wb_put_u16(out, (uint16_t)item->policy.left);
    wb_put_cursor(out, item->policy);
    return true;
}

struct entries {
    struct wb_cursor in;
    struct wb_interval last;
    enum wb_space space;
    bool is_malformed;
};

static bool next_entry(void *user, struct wb_tree_layer *item) {
    struct entries *entries = user;

    if (entries->in.left == 0)
        return false;
    entries->is_malformed = !wb_take_interval(&entries->in, entries->space, &item->interval) ||
                            !wb_take_sized16(&entries->in, &item->policy) ||
                            !wb_interval_policy_parse(item, &(struct wb_interval_policy){0}) ||
                            (entries->last.space != WB_SPACE_NONE &&
                             wb_interval_locate(&item->interval, &entries->last) != WB_ABOVE);
    entries->last = item->interval;
    return !entries->is_malformed;
}

static bool build(struct wb_tree *tree, struct wb_cursor bytes) {
    struct entries entries = {bytes, .space = tree->space};

    wb_tree_build(tree, (struct wb_tree_source){next_entry, &entries});
    return !entries.is_malformed;
}

void wb_dictionary_sign(struct wb_signed_trees *dictionary, const struct wb_signer *signer,
                        int64_t now, int64_t lifetime) {
    for (size_t i = 0; i < WB_SPACE_COUNT; i++) {
        struct wb_buffer entries = {0};
        wb_tree_visit(&dictionary->trees[i], put_entry, &entries);
        if (entries.failed)
            wb_out_of_memory();
        build(&dictionary->trees[i], wb_buffer_cursor(&entries));
        wb_buffer_free(&entries);
    }
    wb_signed_trees_sign(dictionary, signer, now, lifetime);
}

void wb_put_dictionary(struct wb_buffer *out, const struct wb_signed_trees *dictionary) {
    wb_put_root(out, &dictionary->root);
    for (size_t i = 0; i < WB_SPACE_COUNT; i++) {
        size_t start = out->size;
        wb_put_u32(out, 0);
        wb_tree_visit(&dictionary->trees[i], put_entry, out);
        wb_patch_u32(out, start, (uint32_t)(out->size - start - 4));
    }
}

bool wb_dictionary_parse(struct wb_cursor bytes, struct wb_signed_trees *out,
                         struct wb_error *err) {
    *out = wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY);
    if (!wb_take_root(&bytes, WB_ROOT_OF_DICTIONARY, &out->root, err))
        return false;
    for (size_t i = 0; i < WB_SPACE_COUNT; i++) {
        struct wb_cursor entries;
        if (!wb_take_sized32(&bytes, &entries) || !build(&out->trees[i], entries))
            return wb_fail(err, rule, "its entries are cut, malformed or out of order");
        struct wb_digest hash = wb_tree_hash(&out->trees[i]);
        if (!wb_digest_equal(&hash, &out->root.trees[i]))
            return wb_fail(err, rule, "its entries are not those of its root");
    }
    return bytes.left == 0 || wb_fail(err, rule, "trailing bytes: %zu", bytes.left);
}
