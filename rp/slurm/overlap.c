/* RFC 8416 section 4.2: no address, and no AS number of a router key, may be spoken of by two
 * files. The same goes here for the customer of an ASPA. */
#include "rp/slurm/file.h"

#include <inttypes.h>

struct claim {
    const struct wb_slurm_entry *entry;
    size_t file;
};

static bool claims_resource(const struct wb_slurm_match *match) {
    return match->subject == WB_SLURM_PREFIXES ? match->prefix.family != 0 : match->has_asn;
}

static int compare_claims(const void *left, const void *right) {
    const struct wb_slurm_match *a = &((const struct claim *)left)->entry->match;
    const struct wb_slurm_match *b = &((const struct claim *)right)->entry->match;
    if (a->subject != b->subject)
        return WB_COMPARE(a->subject, b->subject);
    return a->subject == WB_SLURM_PREFIXES ? wb_prefix_compare(&a->prefix, &b->prefix)
                                           : WB_COMPARE(a->asn, b->asn);
}

static bool contains(const struct wb_slurm_match *outer, const struct wb_slurm_match *inner) {
    return outer->subject == inner->subject &&
           (outer->subject == WB_SLURM_PREFIXES ? wb_prefix_covers(&outer->prefix, &inner->prefix)
                                                : outer->asn == inner->asn);
}

static bool report(const struct wb_slurm_entry *later, const struct wb_slurm_entry *earlier,
                   struct wb_error *err) {
    const char *rule = "RFC 8416 section 4.2";
    char prefix[WB_PREFIX_TEXT_SIZE], other[WB_PREFIX_TEXT_SIZE];
    if (later->match.subject == WB_SLURM_PREFIXES)
        return wb_fail(err, rule, "line %zu: %s overlaps %s on line %zu of %s", later->place.line,
                       wb_prefix_text(&later->match.prefix, prefix),
                       wb_prefix_text(&earlier->match.prefix, other), earlier->place.line,
                       earlier->place.path);
    return wb_fail(err, rule, "line %zu: the %s of AS%" PRIu32 " also stand on line %zu of %s",
                   later->place.line, later->match.subject == WB_SLURM_KEYS ? "keys" : "providers",
                   later->match.asn, earlier->place.line, earlier->place.path);
}

bool wb_slurm_check_overlaps(const struct wb_slurm_file *files, size_t count, size_t *guilty,
                             struct wb_error *err) {
    WB_ARRAY(struct claim) claims = {0};
    for (size_t file = 0; count > 1 && file < count; file++)
        for (size_t i = 0; i < files[file].entries.count; i++)
            if (claims_resource(&files[file].entries.items[i].match))
                *WB_PUSH(&claims) = (struct claim){&files[file].entries.items[i], file};
    if (claims.count == 0)
        return true;

    /* In this order, all that a claim contains follows it. So each is compared with the outermost.
     */
    qsort(claims.items, claims.count, sizeof *claims.items, compare_claims);
    const struct claim *outer = &claims.items[0];
    bool apart = true;
    for (size_t i = 1; apart && i < claims.count; i++) {
        const struct claim *claim = &claims.items[i];
        if (!contains(&outer->entry->match, &claim->entry->match)) {
            outer = claim;
        } else if (claim->file != outer->file) {
            *guilty = WB_MAX(claim->file, outer->file);
            apart = claim->file > outer->file ? report(claim->entry, outer->entry, err)
                                              : report(outer->entry, claim->entry, err);
        }
    }
    free(claims.items);
    return apart;
}
