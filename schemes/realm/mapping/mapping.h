/* A mapping from a stub realm to one of its tunnel routers, signed by both realms (sections 2.3
 * and 4.2.1 of the paper). */
#pragma once

#include "schemes/realm/trust/directory.h"

enum {
    WB_REALM_MAPPING_SIZE = 48 + 2 * WB_REALM_SIGNATURE_SIZE,
    WB_REALM_MAX_ROUTERS = 64, /* Of one stub, ended ones included. */
};

enum wb_realm_party {
    WB_REALM_STUB,
    WB_REALM_TRANSIT,
};

struct wb_realm_mapping {
    struct wb_realm_label stub;
    struct wb_realm_address router;
    uint64_t issued_ms;
    uint16_t weight;
    bool revoked;
    uint64_t expires_ms;
    uint8_t signatures[2][WB_REALM_SIGNATURE_SIZE]; /* By party. Zeros until it has signed. */
};

void wb_realm_mapping_put(struct wb_buffer *out, const struct wb_realm_mapping *mapping);
bool wb_realm_mapping_parse(struct wb_cursor in, struct wb_realm_mapping *out,
                            struct wb_error *err);
/* The same as text, for the file that goes from the stub to the transit realm. */
void wb_realm_mapping_put_file(struct wb_buffer *out, const struct wb_realm_mapping *mapping);
bool wb_realm_mapping_parse_file(struct wb_cursor text, struct wb_realm_mapping *out,
                                 struct wb_error *err);
bool wb_realm_mapping_sign(struct wb_realm_mapping *mapping, enum wb_realm_party party,
                           const struct wb_realm_key *key, struct wb_error *err);

/* Whether both realms are current, and the mapping is not dated in the future. That can change. */
bool wb_realm_mapping_is_timely(const struct wb_realm_mapping *mapping,
                                const struct wb_realm_directory *directory, struct wb_error *err);
/* Whether it is timely and both realms have signed it. */
bool wb_realm_mapping_verify(const struct wb_realm_mapping *mapping,
                             const struct wb_realm_directory *directory, struct wb_error *err);
/* Whether it is revoked or has expired. It still keeps older ones out. */
bool wb_realm_mapping_has_ended(const struct wb_realm_mapping *mapping);
/* Orders two mappings of one stub and router by age. Ties are broken alike everywhere. */
int wb_realm_mapping_compare(const struct wb_realm_mapping *a, const struct wb_realm_mapping *b);

/* The route that carries it through BGP: a hash of it, in the discard prefix 100::/64. */
struct wb_prefix wb_realm_mapping_route(const struct wb_realm_mapping *mapping);
bool wb_realm_is_mapping_route(const struct wb_prefix *prefix);

/* "STUB via ROUTER", then "weight 3 until TIME", "expired at TIME" or "revoked". The caller frees
 * it. */
char *wb_realm_mapping_text(const struct wb_realm_mapping *mapping);
