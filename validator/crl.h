/* Certificate revocation lists (RFC 6487 section 5, RFC 9829). */
#pragma once

#include "validator/cert.h"

struct wb_crl {
    bool decoded;
    struct wb_signed_part signed_part;
    struct wb_cursor issuer, aki;
    struct wb_cursor number; /* For display: it plays no part in choosing a CRL. */
    int64_t this_update, next_update;
    struct wb_cursor entries; /* Read a copy of it with wb_crl_next(). */
    size_t entry_count;
};

struct wb_crl_entry {
    struct wb_cursor serial;
    int64_t revoked_at;
};

/* `*out` borrows from `bytes`. */
bool wb_crl_parse(struct wb_cursor bytes, struct wb_crl *out, struct wb_faults *faults);
/* Takes the next entry. False at the end. */
bool wb_crl_next(struct wb_cursor *entries, struct wb_crl_entry *out);
/* Whether `now` is from thisUpdate to nextUpdate, both included. */
bool wb_crl_check_time(const struct wb_crl *crl, int64_t now, struct wb_faults *faults);

/* A CRL's serial numbers, sorted for lookup. Empty when zeroed. Threads may share it. */
struct wb_revoked {
    struct wb_cursor *serials;
    size_t count;
};

/* `*out` borrows from the CRL's bytes. False if memory runs out. */
bool wb_revoked_index(const struct wb_crl *crl, struct wb_revoked *out);
bool wb_revoked_has(const struct wb_revoked *revoked, struct wb_cursor serial);
void wb_revoked_free(struct wb_revoked *revoked);
