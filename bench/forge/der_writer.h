/* Writes DER. Values nest between wb_asn_open() and wb_asn_close(). Zero the writer to start, and
 * free its `out`. Running out of memory ends the process. */
#pragma once

#include "base/buffer.h"

enum wb_asn_tag {
    WB_ASN_BOOLEAN = 0x01,
    WB_ASN_INTEGER = 0x02,
    WB_ASN_BIT_STRING = 0x03,
    WB_ASN_OCTET_STRING = 0x04,
    WB_ASN_NULL = 0x05,
    WB_ASN_OID = 0x06,
    WB_ASN_UTF8_STRING = 0x0c,
    WB_ASN_PRINTABLE_STRING = 0x13,
    WB_ASN_IA5_STRING = 0x16,
    WB_ASN_UTC_TIME = 0x17,
    WB_ASN_GENERALIZED_TIME = 0x18,
    WB_ASN_SEQUENCE = 0x30,
    WB_ASN_SET = 0x31,
    WB_ASN_IMPLICIT = 0x80, /* Add the tag's number to these two. */
    WB_ASN_EXPLICIT = 0xa0,
};

#define WB_OID_TEXT_RSA "1.2.840.113549.1.1.1"
#define WB_OID_TEXT_SHA256 "2.16.840.1.101.3.4.2.1"

enum {
    WB_ASN_MAX_DEPTH = 20
};

struct wb_asn {
    struct wb_buffer out;
    size_t starts[WB_ASN_MAX_DEPTH];
    unsigned depth;
};

void wb_asn_open(struct wb_asn *der, unsigned tag);
/* Closes the `count` innermost values. */
void wb_asn_close(struct wb_asn *der, unsigned count);
/* What has been written from `offset` on, borrowed until the next write. */
struct wb_cursor wb_asn_since(const struct wb_asn *der, size_t offset);

void wb_asn_bytes(struct wb_asn *der, unsigned tag, const void *bytes, size_t size);
void wb_asn_text(struct wb_asn *der, unsigned tag, const char *text);
void wb_asn_null(struct wb_asn *der);
void wb_asn_integer(struct wb_asn *der, uint64_t value);
/* The first `count` bits of `bytes`. */
void wb_asn_bits(struct wb_asn *der, const uint8_t *bytes, size_t count);
void wb_asn_oid(struct wb_asn *der, const char *dotted);
/* An AlgorithmIdentifier with NULL parameters. */
void wb_asn_algorithm(struct wb_asn *der, const char *dotted);
void wb_asn_generalized_time(struct wb_asn *der, int64_t instant);
/* RFC 5280 section 4.1.2.5: UTCTime from 1950 to 2049. */
void wb_asn_time(struct wb_asn *der, int64_t instant);
