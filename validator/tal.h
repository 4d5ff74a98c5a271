/* Trust anchor locators (RFC 8630), and the choice between two anchor certificates (RFC 10097). */
#pragma once

#include "validator/cert.h"

enum {
    WB_TAL_SIZE_MOST = 65536,
    WB_TAL_URIS_MOST = 16,
};

struct wb_tal {
    char *uris[WB_TAL_URIS_MOST]; /* In the file's order. Each starts "rsync://" or "https://". */
    size_t uri_count;
    char *comment; /* The comment lines without their "#", each ending in "\n". May be NULL. */
    uint8_t spki[WB_RSA_SPKI_SIZE];
};

/* Reads the file's bytes, in any encoding that base/text.h knows. `*out` borrows nothing. Free it
 * whatever the result. */
bool wb_tal_parse(struct wb_cursor bytes, struct wb_tal *out, struct wb_faults *faults);
void wb_tal_free(struct wb_tal *tal);

/* Checks a certificate parsed as WB_CERT_ANCHOR: its key against the TAL's, its own signature and
 * its validity. `tal` may be NULL, to check the last two alone. */
bool wb_anchor_check(const struct wb_cert *anchor, const struct wb_tal *tal, int64_t now,
                     struct wb_faults *faults);
/* Whether the certificate just fetched replaces the stored one. Both passed wb_anchor_check(). */
bool wb_anchor_prefers_fetched(const struct wb_cert *fetched, const struct wb_cert *stored);
