#include "schemes/proof/tag.h"

#include <inttypes.h>

static const char rule[] = "origin tag";

static void set_questions(struct wb_tag *tag) {
    tag->chains[0].question = wb_interval_of_prefix(&tag->prefix);
    tag->chains[1].question = wb_interval_of_ases(tag->asn, tag->asn);
}

static bool take_link(struct wb_cursor *in, const struct wb_interval *question,
                      struct wb_tag_link *out, struct wb_error *err) {
    struct wb_tree_path path;

    *out = (struct wb_tag_link){0};
    if (!wb_take_root(in, WB_ROOT_OF_DICTIONARY, &out->root, err) ||
        !wb_take_tree_path(in, question, &path, err) ||
        !wb_root_check_path(&out->root, question->space, &path, err))
        return false;
    out->interval = path.layer_count != 0 ? path.layers[0].interval : path.end;
    if (path.layer_count == 0)
        return true;
    if (path.layer_count > 1 || !wb_interval_equal(&path.end, &out->interval))
        return wb_fail(err, rule, "not faithful: key %s gives a part of %s twice",
                       WB_KEY_ID_TEXT(out->root.key_id), WB_INTERVAL_TEXT(&out->interval));
    return wb_interval_policy_parse(&path.layers[0], &out->policy) ||
           wb_fail(err, rule, "a policy is malformed");
}

/* A chain ends with the first link that is no delegation. */
static bool take_chain(struct wb_cursor *in, struct wb_tag_chain *chain, struct wb_error *err) {
    for (chain->count = 0; chain->count < WB_MAX_TAG_LINKS;) {
        struct wb_tag_link *link = &chain->links[chain->count++];
        if (!take_link(in, &chain->question, link, err))
            return false;
        if (link->policy.kind != WB_POLICY_DELEGATED)
            return true;
    }
    return wb_fail(err, rule, "a chain is longer than %d links", WB_MAX_TAG_LINKS);
}

bool wb_tag_parse(struct wb_cursor bytes, struct wb_tag *out, struct wb_error *err) {
    uint8_t version;

    if (wb_take_u8(&bytes, &version) && version != WB_TAG_VERSION)
        return wb_fail(err, rule, "unknown version %u", version);
    if (!wb_take_route_prefix(&bytes, &out->prefix) || !wb_take_u32(&bytes, &out->asn))
        return wb_fail(err, rule, "its route is cut or malformed");
    set_questions(out);
    return take_chain(&bytes, &out->chains[0], err) && take_chain(&bytes, &out->chains[1], err) &&
           (bytes.left == 0 || wb_fail(err, rule, "trailing bytes: %zu", bytes.left));
}

/* Making */

/* The newest of those that the key has signed. */
static const struct wb_signed_trees *find_dictionary(const struct wb_signed_trees *dictionaries,
                                                     size_t count, const uint8_t *id) {
    const struct wb_signed_trees *found = NULL;

    for (size_t i = 0; i < count; i++)
        if (memcmp(dictionaries[i].root.key_id, id, WB_PROOF_KEY_ID_SIZE) == 0 &&
            (found == NULL || dictionaries[i].root.serial > found->root.serial))
            found = &dictionaries[i];
    return found;
}

static bool put_chain(struct wb_buffer *out, const struct wb_signed_trees *dictionaries,
                      size_t count, struct wb_interval question, struct wb_error *err) {
    uint8_t id[WB_PROOF_KEY_ID_SIZE];
    struct wb_tag_link link;

    memcpy(id, dictionaries->root.key_id, sizeof id);
    for (size_t links = 0; links < WB_MAX_TAG_LINKS; links++) {
        const struct wb_signed_trees *dictionary = find_dictionary(dictionaries, count, id);
        if (dictionary == NULL)
            return wb_fail(err, NULL, "%s is delegated to key %s, whose dictionary is not given",
                           WB_INTERVAL_TEXT(&question), WB_KEY_ID_TEXT(id));
        size_t start = out->size;
        wb_put_root(out, &dictionary->root);
        wb_tree_prove(&dictionary->trees[question.space - 1], &question, out);
        if (out->failed)
            wb_out_of_memory();
        struct wb_cursor written = wb_cursor_of(out->bytes + start, out->size - start);
        if (!take_link(&written, &question, &link, err))
            return false;
        if (link.policy.kind != WB_POLICY_DELEGATED)
            return true;
        wb_proof_key_id(&link.policy.delegate, id);
    }
    return wb_fail(err, NULL, "the delegations of %s go in a circle, or through over %d holders",
                   WB_INTERVAL_TEXT(&question), WB_MAX_TAG_LINKS);
}

bool wb_put_tag(struct wb_buffer *out, const struct wb_signed_trees *dictionaries, size_t count,
                const struct wb_prefix *prefix, uint32_t asn, struct wb_error *err) {
    wb_put_u8(out, WB_TAG_VERSION);
    wb_put_route_prefix(out, prefix);
    wb_put_u32(out, asn);
    return put_chain(out, dictionaries, count, wb_interval_of_prefix(prefix), err) &&
           put_chain(out, dictionaries, count, wb_interval_of_ases(asn, asn), err);
}

/* Checking */

static bool same_key(const struct wb_proof_key *a, const struct wb_proof_key *b) {
    return memcmp(a, b, sizeof *a) == 0;
}

static const struct wb_proof_key *signer_of(const struct wb_tag_checker *checker,
                                            const struct wb_tag_chain *chain, size_t index) {
    return index != 0 ? &chain->links[index - 1].policy.delegate : &checker->anchor;
}

/* A root shows one policy for each interval. To show two, a holder has to sign two roots. */
static bool check_faithful(struct wb_tag_checker *checker, const struct wb_proof_key *key,
                           const struct wb_root *root, struct wb_error *err) {
    struct wb_seen_root *seen = NULL;

    for (size_t i = 0; i < checker->seen.count; i++)
        if (same_key(&checker->seen.items[i].key, key))
            seen = &checker->seen.items[i];
    if (seen == NULL || root->serial > seen->root.serial) {
        *(seen != NULL ? seen : WB_PUSH(&checker->seen)) = (struct wb_seen_root){*key, *root};
        return true;
    }
    if (root->serial < seen->root.serial)
        return wb_fail(err, NULL, "it has since signed another dictionary, serial %" PRIu64,
                       seen->root.serial);
    seen->has_rival |= !wb_root_same_trees(root, &seen->root);
    return !seen->has_rival ||
           wb_fail(err, NULL, "not faithful: it has signed two dictionaries under serial %" PRIu64,
                   root->serial);
}

/* Definition 3.5: from the anchor, monotonic and without a cycle. */
static bool check_link(struct wb_tag_checker *checker, const struct wb_tag_chain *chain,
                       size_t index, int64_t now, struct wb_error *err) {
    const struct wb_tag_link *link = &chain->links[index];
    const struct wb_proof_key *key = signer_of(checker, chain, index);

    if (!wb_root_check_signature(&link->root, key, err))
        return wb_fail(err, NULL, "the dictionary is not signed by %s",
                       index != 0 ? "the delegate" : "the trusted key");
    for (size_t i = 0; i < index; i++)
        if (same_key(signer_of(checker, chain, i), key))
            return wb_fail(err, NULL, "it is on the path twice");
    if (index != 0 && link->policy.kind != 0 &&
        wb_interval_locate(&link->interval, &link[-1].interval) != WB_WITHIN)
        return wb_fail(err, NULL, "it gives %s, but has only %s", WB_INTERVAL_TEXT(&link->interval),
                       WB_INTERVAL_TEXT(&link[-1].interval));
    if (now > link->root.expires) /* It still supersedes those before it. */
        check_faithful(checker, key, &link->root, NULL);
    return wb_root_check_time(&link->root, now, err) &&
           check_faithful(checker, key, &link->root, err);
}

static bool check_chain(struct wb_tag_checker *checker, const struct wb_tag_chain *chain,
                        int64_t now, struct wb_error *err) {
    for (size_t i = 0; i < chain->count; i++)
        if (!check_link(checker, chain, i, now, err))
            return wb_fail(err, rule, "key %s: %s", WB_KEY_ID_TEXT(chain->links[i].root.key_id),
                           err->cause);
    return true;
}

static enum wb_tag_verdict judge_chain(const struct wb_tag *tag, const struct wb_tag_chain *chain,
                                       struct wb_error *why) {
    const struct wb_tag_link *last = &chain->links[chain->count - 1];
    const char *holder = WB_KEY_ID_TEXT(last->root.key_id);
    const char *resource = WB_INTERVAL_TEXT(&chain->question);

    if (last->policy.kind == WB_POLICY_UNAUTHENTICATED) {
        wb_error_set(why, NULL, "key %s has yet to delegate or assign %s", holder, resource);
        return WB_TAG_UNAUTHENTICATED;
    }
    if (last->policy.kind != WB_POLICY_ASSIGNED)
        wb_error_set(why, NULL, "key %s %s %s", holder,
                     last->policy.kind != 0 ? "has reserved" : "has no policy for all of",
                     resource);
    else if (chain->question.space != WB_SPACE_AS && (last->policy.asn != tag->asn || !tag->asn))
        wb_error_set(why, NULL, "key %s assigns %s to AS%" PRIu32, holder, resource,
                     last->policy.asn);
    else
        return WB_TAG_VALID;
    return WB_TAG_INVALID;
}

enum wb_tag_verdict wb_tag_check(struct wb_tag_checker *checker, const struct wb_tag *tag,
                                 int64_t now, struct wb_error *why) {
    const struct wb_tag_chain *addresses = &tag->chains[0], *ases = &tag->chains[1];

    /* The first comes again, since the second may show a root that supersedes one of its own. */
    if (!check_chain(checker, addresses, now, why) || !check_chain(checker, ases, now, why) ||
        !check_chain(checker, addresses, now, why))
        return WB_TAG_REFUSED;
    enum wb_tag_verdict verdict = judge_chain(tag, addresses, why);
    if (verdict == WB_TAG_VALID)
        verdict = judge_chain(tag, ases, why);
    /* Definition 3.8: an organisation assigns prefixes to its own AS numbers. */
    if (verdict != WB_TAG_VALID || same_key(signer_of(checker, addresses, addresses->count - 1),
                                            signer_of(checker, ases, ases->count - 1)))
        return verdict;
    wb_error_set(why, NULL, "the prefix and AS%" PRIu32 " have different holders", tag->asn);
    return WB_TAG_INVALID;
}

void wb_tag_checker_free(struct wb_tag_checker *checker) {
    free(checker->seen.items);
}
