/* Route origin authorizations (RFC 9582). */
#pragma once

#include "validator/signed_object.h"

enum {
    WB_ROA_PREFIXES_MOST = 200000
};

/* A position among a ROA's prefixes. */
struct wb_roa_vrps {
    uint32_t asn;
    struct wb_cursor ipv4, ipv6;
};

struct wb_roa {
    struct wb_signed_object object;
    struct wb_roa_vrps vrps; /* Read a copy of it with wb_roa_next(). */
    size_t vrp_count;
};

/* Also checks the prefixes against the ROA's own certificate. `*out` borrows from `bytes`. Call
 * wb_signed_object_release(&out->object) whatever the result. */
bool wb_roa_parse(struct wb_cursor bytes, struct wb_roa *out, struct wb_faults *faults);
/* Takes the next VRP: IPv4 first, in the ROA's order, repeats included. False at the end. */
bool wb_roa_next(struct wb_roa_vrps *vrps, struct wb_vrp *out);
