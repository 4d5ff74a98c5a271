/* The addresses and AS numbers that the forge puts in a certificate (RFC 3779). */
#pragma once

#include "base/alloc.h"
#include "base/prefix.h"
#include "bench/forge/der_writer.h"

/* Everything but the last IPv6 address, which is left for WB_FAULT_OVERCLAIM to claim. So a ROA for
 * ::/0 needs CAs that hold WB_HOLDING_ALL. */
#define WB_HOLDING_DEFAULT "0.0.0.0/0, ::-ffff:ffff:ffff:ffff:ffff:ffff:ffff:fffe, AS0-AS4294967295"
#define WB_HOLDING_ALL "0.0.0.0/0, ::/0, AS0-AS4294967295"

enum {
    WB_HOLDING_ASN = 3
}; /* A third family, after WB_IPV4 and WB_IPV6. */

struct wb_holding_range {
    unsigned __int128 first, last;
    unsigned family;
};

/* Empty when zeroed. Ranges may overlap and come in any order. */
struct wb_holding {
    WB_ARRAY(struct wb_holding_range) ranges;
    bool inherit; /* Every family is the issuer's. */
};

void wb_holding_add_prefix(struct wb_holding *holding, const struct wb_prefix *prefix);
void wb_holding_add_asn(struct wb_holding *holding, uint32_t asn);
void wb_holding_add_all(struct wb_holding *holding, const struct wb_holding *more);
/* Adds a list such as "10.0.0.0/8, 192.0.2.1-192.0.2.9, AS64496-AS64511", or "inherit". */
bool wb_holding_parse(struct wb_holding *holding, const char *text, struct wb_error *err);
/* Sorts the ranges, and merges those that touch. */
void wb_holding_normalize(struct wb_holding *holding);
/* Whether it lists anything of the family, or inherits. */
bool wb_holding_has(const struct wb_holding *holding, unsigned family);
/* Write a normalized holding as IPAddrBlocks, and as ASIdentifiers. */
void wb_holding_put_addresses(struct wb_asn *der, const struct wb_holding *holding);
void wb_holding_put_asns(struct wb_asn *der, const struct wb_holding *holding);
void wb_holding_free(struct wb_holding *holding);
