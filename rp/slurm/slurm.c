/* Filters are found by what they match, in one hash map. Most VRPs match nothing, so those are let
 * through by two cheap tests: a search of the outermost filtered prefixes, and a bitmap of ASNs. */
#include "rp/slurm/slurm.h"

#include "base/file.h"
#include "base/map.h"
#include "base/prefix_list.h"
#include "rp/slurm/file.h"

#include <stdatomic.h>

enum {
    ASN_BITS = 1 << 18
};

struct wb_slurm {
    atomic_size_t references;
    struct wb_slurm_file *files;
    size_t file_count;
    struct wb_map filters;                /* From a wb_slurm_match to its wb_slurm_filter. */
    WB_ARRAY(struct wb_prefix) outermost; /* Sorted, and none covers another. */
    bool has_length[WB_IPV6 + 1][129];
    uint8_t asn_bitmap[ASN_BITS / 8]; /* Of the prefix filters that name an ASN alone. */
};

_Static_assert(sizeof(struct wb_slurm_match) == 48, "a match must have no padding");

static const struct wb_slurm_filter *find(const struct wb_slurm *slurm,
                                          const struct wb_slurm_match *match) {
    return wb_map_get(&slurm->filters, wb_cursor_of(match, sizeof *match));
}

static void index_filter(struct wb_slurm *slurm, struct wb_slurm_entry *entry) {
    const struct wb_slurm_match *match = &entry->match;
    if (find(slurm, match) != NULL)
        return;
    if (!wb_map_put(&slurm->filters, wb_cursor_of(match, sizeof *match), &entry->place))
        wb_out_of_memory();
    if (match->prefix.family != 0) {
        *WB_PUSH(&slurm->outermost) = match->prefix;
        slurm->has_length[match->prefix.family][match->prefix.length] = true;
    } else if (match->subject == WB_SLURM_PREFIXES) {
        slurm->asn_bitmap[match->asn % ASN_BITS / 8] |= (uint8_t)(1U << match->asn % 8);
    }
}

static void index_filters(struct wb_slurm *slurm) {
    for (size_t file = 0; file < slurm->file_count; file++)
        for (size_t i = 0; i < slurm->files[file].entries.count; i++)
            if (slurm->files[file].entries.items[i].is_filter)
                index_filter(slurm, &slurm->files[file].entries.items[i]);
    slurm->outermost.count =
        wb_prefixes_keep_outermost(slurm->outermost.items, slurm->outermost.count);
}

const struct wb_slurm *wb_slurm_parse(const char *const *paths, const struct wb_cursor *contents,
                                      size_t count, struct wb_error *err) {
    struct wb_slurm *slurm = WB_NEW(struct wb_slurm);
    size_t guilty = 0;
    atomic_init(&slurm->references, 1);
    slurm->files = wb_alloc(count + 1, sizeof *slurm->files);
    slurm->file_count = count;
    while (guilty < count &&
           wb_slurm_file_parse(&slurm->files[guilty], paths[guilty], contents[guilty], err))
        guilty++;
    if (guilty == count && wb_slurm_check_overlaps(slurm->files, count, &guilty, err)) {
        index_filters(slurm);
        return slurm;
    }
    if (err != NULL)
        err->object = paths[guilty];
    wb_slurm_release(slurm);
    return NULL;
}

const struct wb_slurm *wb_slurm_load(const char *const *paths, size_t count, struct wb_error *err) {
    struct wb_buffer *files = wb_alloc(count + 1, sizeof *files);
    struct wb_cursor *contents = wb_alloc(count + 1, sizeof *contents);
    const struct wb_slurm *slurm = NULL;
    size_t read = 0;
    for (; read < count && wb_file_read(paths[read], WB_MAX_SLURM_SIZE, &files[read], err); read++)
        contents[read] = wb_buffer_cursor(&files[read]);
    if (read == count)
        slurm = wb_slurm_parse(paths, contents, count, err);
    else if (err != NULL)
        err->object = paths[read];
    for (size_t i = 0; i < count; i++)
        wb_buffer_free(&files[i]);
    free(contents);
    free(files);
    return slurm;
}

const struct wb_slurm *wb_slurm_hold(const struct wb_slurm *slurm) {
    if (slurm != NULL)
        atomic_fetch_add(&((struct wb_slurm *)slurm)->references, 1);
    return slurm;
}

void wb_slurm_release(const struct wb_slurm *slurm) {
    struct wb_slurm *own = (struct wb_slurm *)slurm;
    if (own == NULL || atomic_fetch_sub(&own->references, 1) != 1)
        return;
    for (size_t i = 0; i < own->file_count; i++)
        wb_slurm_file_free(&own->files[i]);
    wb_map_free(&own->filters, NULL);
    free(own->outermost.items);
    free(own->files);
    free(own);
}

/* Tries `match` as it is, then for this ASN alone. */
static const struct wb_slurm_filter *find_for_asn(const struct wb_slurm *slurm,
                                                  struct wb_slurm_match match, uint32_t asn) {
    const struct wb_slurm_filter *filter = find(slurm, &match);
    match.has_asn = true;
    match.asn = asn;
    return filter != NULL ? filter : find(slurm, &match);
}

const struct wb_slurm_filter *wb_slurm_vrp_filter(const struct wb_slurm *slurm,
                                                  const struct wb_vrp *vrp) {
    if (slurm == NULL)
        return NULL;
    const struct wb_slurm_filter *filter = NULL;
    const struct wb_prefix *cover =
        wb_prefixes_find_cover(slurm->outermost.items, slurm->outermost.count, &vrp->prefix);
    struct wb_slurm_match match = {.subject = WB_SLURM_PREFIXES, .prefix = vrp->prefix};
    for (int length = vrp->prefix.length; cover != NULL && length >= cover->length; length--) {
        if (!slurm->has_length[cover->family][length])
            continue;
        wb_prefix_truncate(&match.prefix, (unsigned)length);
        if ((filter = find_for_asn(slurm, match, vrp->asn)) != NULL)
            return filter;
    }
    if (slurm->asn_bitmap[vrp->asn % ASN_BITS / 8] & 1U << vrp->asn % 8)
        filter = find(slurm, &(struct wb_slurm_match){
                                 .subject = WB_SLURM_PREFIXES, .has_asn = true, .asn = vrp->asn});
    return filter;
}

const struct wb_slurm_filter *wb_slurm_key_filter(const struct wb_slurm *slurm,
                                                  const struct wb_router_key *key) {
    if (slurm == NULL)
        return NULL;
    struct wb_slurm_match match = {.subject = WB_SLURM_KEYS};
    const struct wb_slurm_filter *filter = find_for_asn(slurm, match, key->asn);
    match.has_ski = true;
    memcpy(match.ski, key->ski, sizeof match.ski);
    return filter != NULL ? filter : find_for_asn(slurm, match, key->asn);
}

const struct wb_slurm_filter *wb_slurm_aspa_filter(const struct wb_slurm *slurm,
                                                   uint32_t customer) {
    struct wb_slurm_match match = {.subject = WB_SLURM_ASPAS, .has_asn = true, .asn = customer};
    return slurm != NULL ? find(slurm, &match) : NULL;
}

size_t wb_slurm_file_count(const struct wb_slurm *slurm) {
    return slurm != NULL ? slurm->file_count : 0;
}

const struct wb_batch *wb_slurm_assertions(const struct wb_slurm *slurm, size_t file) {
    return file < wb_slurm_file_count(slurm) ? slurm->files[file].assertions : NULL;
}
