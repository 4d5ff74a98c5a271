#include "schemes/proof/lib/path.h"

static const char rule[] = "proof";

enum domain {
    GAP,
    POLICY,
    REST,
    NODE,
};

/* The input of a hash, gathered so that it takes one call. */
struct message {
    size_t size;
    uint8_t bytes[2 + 2 * WB_NUMBER_SIZE + 2 * WB_SHA256_SIZE];
};

static void add(struct message *message, const void *bytes, size_t size) {
    memcpy(message->bytes + message->size, bytes, size);
    message->size += size;
}

static void add_interval(struct message *message, const struct wb_interval *interval) {
    size_t width = interval->space != WB_SPACE_NONE ? wb_space_width(interval->space) : 0;

    add(message, &interval->space, 1);
    add(message, interval->low, width);
    add(message, interval->high, width);
}

static struct wb_digest digest_of(const struct message *message) {
    struct wb_digest digest;

    wb_sha256(wb_cursor_of(message->bytes, message->size), digest.bytes);
    return digest;
}

struct wb_digest wb_hash_gap(const struct wb_interval *gap) {
    struct message message = {1, {GAP}};

    add_interval(&message, gap);
    return digest_of(&message);
}

struct wb_digest wb_hash_policy(struct wb_cursor policy, const struct wb_digest *inner) {
    struct wb_digest digest;
    struct wb_sha256 hash;

    wb_sha256_start(&hash);
    wb_sha256_add(&hash, wb_cursor_of(&(uint8_t){POLICY}, 1));
    wb_sha256_add(&hash, wb_cursor_of(inner, sizeof *inner));
    wb_sha256_add(&hash, policy);
    wb_sha256_finish(&hash, digest.bytes);
    return digest;
}

struct wb_digest wb_hash_rest(const struct wb_digest *policy, const struct wb_digest *right) {
    struct message message = {1, {REST}};

    add(&message, policy, sizeof *policy);
    add(&message, right, sizeof *right);
    return digest_of(&message);
}

struct wb_digest wb_hash_node(const struct wb_interval *interval, const struct wb_digest *left,
                              const struct wb_digest *rest) {
    struct message message = {1, {NODE}};

    add_interval(&message, interval);
    add(&message, left, sizeof *left);
    add(&message, rest, sizeof *rest);
    return digest_of(&message);
}

struct search {
    struct wb_cursor *in;
    const struct wb_interval *question;
    struct wb_tree_path *path;
    struct wb_error *err;
};

static bool descend(struct search *search, struct wb_interval bounds, struct wb_digest *hash);

static bool take_digest(struct search *search, struct wb_digest *out) {
    return wb_take_copy(search->in, out, sizeof *out) ||
           wb_fail(search->err, rule, "a hash runs past the end");
}

static bool enter(struct search *search, const struct wb_interval *interval,
                  struct wb_digest *policy_hash) {
    struct wb_tree_path *path = search->path;
    struct wb_cursor policy;
    struct wb_digest inner;

    if (path->layer_count == WB_MAX_PATH_LAYERS)
        return wb_fail(search->err, rule, "intervals nest more than %d deep", WB_MAX_PATH_LAYERS);
    if (!wb_take_sized32(search->in, &policy))
        return wb_fail(search->err, rule, "a policy runs past the end");
    path->layers[path->layer_count++] = (struct wb_tree_layer){*interval, policy};
    if (!descend(search, *interval, &inner))
        return false;
    *policy_hash = wb_hash_policy(policy, &inner);
    return true;
}

/* Reads the hashes that the search passes by, and computes the one that it follows. */
static bool pass_node(struct search *search, const struct wb_interval *bounds,
                      const struct wb_interval *interval, struct wb_digest *left,
                      struct wb_digest *rest) {
    enum wb_position position = wb_interval_locate(search->question, interval);
    struct wb_digest policy, right;

    if (position == WB_BELOW)
        return take_digest(search, rest) &&
               descend(search, wb_interval_below(bounds, interval), left);
    if (!take_digest(search, left))
        return false;
    if (position == WB_ACROSS) {
        search->path->end = *interval;
        return take_digest(search, rest);
    }
    bool is_read = position == WB_ABOVE
                       ? take_digest(search, &policy) &&
                             descend(search, wb_interval_above(bounds, interval), &right)
                       : take_digest(search, &right) && enter(search, interval, &policy);
    if (is_read)
        *rest = wb_hash_rest(&policy, &right);
    return is_read;
}

/* The question is within `bounds`, so they are never empty. */
static bool descend(struct search *search, struct wb_interval bounds, struct wb_digest *hash) {
    struct wb_cursor after_mark = *search->in;
    struct wb_digest left, rest;
    struct wb_interval interval;
    uint8_t mark;

    if (wb_take_u8(&after_mark, &mark) && mark == WB_PATH_GAP) {
        *search->in = after_mark;
        search->path->ends_in_gap = true;
        search->path->end = bounds;
        *hash = wb_hash_gap(&bounds);
        return true;
    }
    if (++search->path->node_count > WB_MAX_PATH_NODES)
        return wb_fail(search->err, rule, "the path has more than %d nodes", WB_MAX_PATH_NODES);
    if (!wb_take_interval(search->in, bounds.space, &interval))
        return wb_fail(search->err, rule, "an interval is cut or malformed");
    if (wb_interval_locate(&interval, &bounds) != WB_WITHIN)
        return wb_fail(search->err, rule, "the path's intervals overlap or are out of order");
    if (!pass_node(search, &bounds, &interval, &left, &rest))
        return false;
    *hash = wb_hash_node(&interval, &left, &rest);
    return true;
}

bool wb_take_tree_path(struct wb_cursor *in, const struct wb_interval *question,
                       struct wb_tree_path *out, struct wb_error *err) {
    out->node_count = out->layer_count = 0;
    out->ends_in_gap = false;
    return descend(&(struct search){in, question, out, err}, wb_interval_all(question->space),
                   &out->hash);
}
