/* How one export format is written. A format is a head, up to three lists, and a tail. */
#pragma once

#include "rp/export/export.h"

enum wb_export_list_kind {
    WB_EXPORT_VRPS,
    WB_EXPORT_KEYS,
    WB_EXPORT_ASPAS,
    WB_EXPORT_LIST_COUNT,
};

/* A payload and where it came from. */
struct wb_export_item {
    const struct wb_snapshot *snapshot;
    union {
        const struct wb_vrp *vrp;
        const struct wb_router_key *key;
        const struct wb_aspa *aspa;
    };
    struct wb_origins origins;
    const struct wb_vrp *previous_vrp; /* The one written before it, or NULL. */
};

struct wb_export_list {
    /* NULL if the format has no such list. */
    void (*write)(struct wb_buffer *out, const struct wb_export_item *item);
    const char *open, *between, *close; /* Each may be NULL. */
};

struct wb_export_writer {
    const char *media_type;
    void (*write_head)(struct wb_buffer *out, const struct wb_snapshot *snapshot,
                       int64_t generated); /* Or NULL. */
    struct wb_export_list lists[WB_EXPORT_LIST_COUNT];
    const char *tail;
    bool omits_excluded; /* An excluded list is left out, rather than left empty. */
};

extern const struct wb_export_writer wb_export_csv, wb_export_csvcompat, wb_export_csvext,
    wb_export_rpki_client_csv, wb_export_rpki_client_bird, wb_export_bird2, wb_export_openbgpd;
extern const struct wb_export_writer wb_export_json, wb_export_jsonext, wb_export_slurm,
    wb_export_slurm2, wb_export_rpki_client;

/* For the writers. */

/* The origin that speaks for an item: the one that lasts longest, among signed ones if any. */
struct wb_origin wb_export_origin(const struct wb_export_item *item);
/* "N/A" for a local assertion, as Routinator has it. */
struct wb_cursor wb_export_anchor(const struct wb_export_item *item);
/* When the item goes, or WB_NEVER. */
int64_t wb_export_expires(const struct wb_export_item *item);
void wb_export_put_prefix(struct wb_buffer *out, const struct wb_prefix *prefix);
/* Writes `text`, then the number. */
static inline void wb_export_put_number(struct wb_buffer *out, const char *text, uint64_t number) {
    wb_put_text(out, text);
    wb_put_decimal(out, number);
}

/* The expiry for formats that must give one: 2038-01-19, the last that 32-bit readers can hold. */
static inline uint64_t wb_export_expires_seconds(const struct wb_export_item *item) {
    int64_t expires = wb_export_expires(item);
    return expires == WB_NEVER ? INT32_MAX : (uint64_t)expires;
}

/* A filter's selectors, sorted so that a thousand cost little more than one. */
struct wb_selection {
    bool takes_all;
    uint32_t *asns;
    struct wb_prefix *prefixes;
    struct wb_prefix *outermost; /* None unless more specifics are wanted. */
    size_t asn_count, prefix_count, outermost_count;
};

struct wb_selection wb_selection_of(const struct wb_export_filter *filter);
void wb_selection_free(struct wb_selection *selection);
bool wb_selection_has_vrp(const struct wb_selection *selection, const struct wb_vrp *vrp);
bool wb_selection_has_asn(const struct wb_selection *selection, uint32_t asn);
