#include "rp/snapshot/longest_path.h"

#define NO_PATH 0

/* The records of one prefix. */
struct group {
    const struct wb_vrp_record *first, *end;
    uint32_t longest; /* Among them and all that enclose them. */
    const struct wb_vrp_record *winner;
};

struct search {
    const struct wb_snapshot *snapshot;
    struct group enclosing[129]; /* Outermost first; the last is the prefix at hand. */
    size_t depth, steps;
    WB_ARRAY(struct wb_conflict) conflicts;
};

static uint32_t path_length(const struct search *search, const struct wb_vrp_record *record) {
    const struct wb_issuer *issuer = wb_snapshot_issuer(search->snapshot, record->origin);
    return issuer->certificate_uri != NULL ? issuer->depth + 1 : NO_PATH;
}

static bool has_room(const struct search *search) {
    return search->steps < WB_MAX_CONFLICT_STEPS && search->conflicts.count < WB_MAX_CONFLICTS;
}

static bool is_winning_origin(struct search *search, uint32_t asn, uint32_t longest) {
    for (const struct group *group = search->enclosing; group < search->enclosing + search->depth;
         group++)
        for (const struct wb_vrp_record *record = group->first; record < group->end; record++) {
            search->steps++;
            if (record->vrp.asn == asn && path_length(search, record) == longest)
                return true;
        }
    return false;
}

/* Finds the records of `group` that claim the prefix at hand against its longest path. */
static void find_losers(struct search *search, const struct group *group) {
    const struct group *here = &search->enclosing[search->depth - 1];

    for (const struct wb_vrp_record *record = group->first; record < group->end && has_room(search);
         record++) {
        search->steps++;
        if (record->vrp.asn == 0 || record->vrp.max_length < here->first->vrp.prefix.length)
            continue;
        uint32_t length = path_length(search, record);
        if (length != NO_PATH && length < here->longest &&
            !is_winning_origin(search, record->vrp.asn, here->longest))
            *WB_PUSH(&search->conflicts) = (struct wb_conflict){*record, *here->winner};
    }
}

static void visit(struct search *search, struct group group) {
    while (search->depth != 0 &&
           !wb_prefix_covers(&search->enclosing[search->depth - 1].first->vrp.prefix,
                             &group.first->vrp.prefix))
        search->depth--;
    if (search->depth != 0) {
        group.longest = search->enclosing[search->depth - 1].longest;
        group.winner = search->enclosing[search->depth - 1].winner;
    }
    uint32_t inherited = group.longest;
    for (const struct wb_vrp_record *record = group.first; record < group.end; record++) {
        if (path_length(search, record) > group.longest) {
            group.longest = path_length(search, record);
            group.winner = record;
        }
    }
    search->enclosing[search->depth++] = group;

    /* Unless a longer path starts here, the enclosing records have met its winners already. */
    for (size_t i = group.longest > inherited ? 0 : search->depth - 1; i < search->depth; i++)
        find_losers(search, &search->enclosing[i]);
}

static int compare_records(const struct wb_vrp_record *a, const struct wb_vrp_record *b) {
    int order = wb_vrp_compare(&a->vrp, &b->vrp);
    return order != 0 ? order : memcmp(&a->origin, &b->origin, sizeof a->origin);
}

static int compare_conflicts(const void *left, const void *right) {
    const struct wb_conflict *a = left, *b = right;
    int order = compare_records(&a->loser, &b->loser);
    return order != 0 ? order : compare_records(&a->winner, &b->winner);
}

void wb_find_conflicts(struct wb_snapshot *snapshot, const struct wb_vrp_record *records,
                       size_t count) {
    struct search search = {snapshot};

    for (size_t start = 0, end; start < count && has_room(&search); start = end) {
        for (end = start + 1; end < count; end++)
            if (wb_prefix_compare(&records[start].vrp.prefix, &records[end].vrp.prefix) != 0)
                break;
        visit(&search, (struct group){records + start, records + end});
    }
    if (search.conflicts.items != NULL)
        qsort(search.conflicts.items, search.conflicts.count, sizeof *search.conflicts.items,
              compare_conflicts);
    snapshot->conflicts = search.conflicts.items;
    snapshot->conflict_count = search.conflicts.count;
    snapshot->has_unsought_conflicts = !has_room(&search);
}

struct remainder {
    WB_ARRAY(struct wb_vrp_record) records;
};

/* Adds VRPs for the routes of `part` that lie outside every winner's prefix. The conflicts are in
 * their winners' order, and those that come before `part` are behind `*next`. */
static void keep_the_rest(struct remainder *rest, struct wb_vrp_record part,
                          const struct wb_conflict **next, const struct wb_conflict *end) {
    const struct wb_prefix *prefix = &part.vrp.prefix;

    if (*next < end && wb_prefix_covers(&(*next)->winner.vrp.prefix, prefix)) {
        while (*next < end && (wb_prefix_covers(&(*next)->winner.vrp.prefix, prefix) ||
                               wb_prefix_covers(prefix, &(*next)->winner.vrp.prefix)))
            ++*next;
        return;
    }
    struct wb_vrp_record *kept = WB_PUSH(&rest->records);
    *kept = part;
    if (*next == end || !wb_prefix_covers(prefix, &(*next)->winner.vrp.prefix))
        return;

    unsigned bit = kept->vrp.max_length = part.vrp.prefix.length++;
    keep_the_rest(rest, part, next, end);
    part.vrp.prefix.address[bit / 8] |= 0x80 >> bit % 8;
    keep_the_rest(rest, part, next, end);
}

static int compare_losers(const void *record, const void *conflict) {
    return compare_records(record, &((const struct wb_conflict *)conflict)->loser);
}

struct wb_vrp_record *wb_enforce_conflicts(const struct wb_snapshot *snapshot,
                                           struct wb_vrp_record *records, size_t *count) {
    const struct wb_conflict *all = snapshot->conflicts, *all_end = all + snapshot->conflict_count;
    struct remainder rest = {{records, 0, *count}};

    for (size_t i = 0; i < *count; i++)
        if (bsearch(&records[i], all, snapshot->conflict_count, sizeof *all, compare_losers) ==
            NULL)
            records[rest.records.count++] = records[i];
    for (const struct wb_conflict *next = all, *end = all; end < all_end; next = end) {
        while (end < all_end && compare_records(&next->loser, &end->loser) == 0)
            end++;
        keep_the_rest(&rest, next->loser, &next, end);
    }
    *count = rest.records.count;
    return rest.records.items;
}
