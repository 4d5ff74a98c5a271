/* Reads the two extensions of RFC 3779, and holds them to their canonical form. */
#pragma once

#include "validator/der.h"
#include "validator/resources.h"

/* `value` is the content of the extension's OCTET STRING. Each fills its own kinds. */
void wb_claims_parse_ip(struct wb_cursor value, struct wb_claim claims[WB_RESOURCE_KINDS],
                        struct wb_faults *faults);
void wb_claims_parse_as(struct wb_cursor value, struct wb_claim claims[WB_RESOURCE_KINDS],
                        struct wb_faults *faults);

/* Reads the content of an addressFamily, in a certificate or a ROA. */
bool wb_claims_parse_family(struct wb_cursor family, enum wb_resource_kind *out, const char *rule,
                            struct wb_faults *faults);
