/* Object identifiers, as the content of their DER elements. */
#pragma once

#include "validator/der.h"

#define WB_OID_IS(oid, literal) wb_cursor_equal(oid, WB_BYTES(literal))

#define WB_OID_PKCS "\x2a\x86\x48\x86\xf7\x0d\x01" /* 1.2.840.113549.1 */
#define WB_OID_PKIX "\x2b\x06\x01\x05\x05\x07"     /* 1.3.6.1.5.5.7 */

#define WB_OID_RSA WB_OID_PKCS "\x01\x01"
#define WB_OID_SHA256_WITH_RSA WB_OID_PKCS "\x01\x0b"
#define WB_OID_SHA256 "\x60\x86\x48\x01\x65\x03\x04\x02\x01"
#define WB_OID_EC_PUBLIC_KEY "\x2a\x86\x48\xce\x3d\x02\x01"
#define WB_OID_P256 "\x2a\x86\x48\xce\x3d\x03\x01\x07"

#define WB_OID_COMMON_NAME "\x55\x04\x03"
#define WB_OID_SERIAL_NUMBER "\x55\x04\x05"

#define WB_OID_SUBJECT_KEY_ID "\x55\x1d\x0e"
#define WB_OID_KEY_USAGE "\x55\x1d\x0f"
#define WB_OID_BASIC_CONSTRAINTS "\x55\x1d\x13"
#define WB_OID_CRL_NUMBER "\x55\x1d\x14"
#define WB_OID_CRL_POINTS "\x55\x1d\x1f"
#define WB_OID_POLICIES "\x55\x1d\x20"
#define WB_OID_AUTHORITY_KEY_ID "\x55\x1d\x23"
#define WB_OID_EXTENDED_KEY_USAGE "\x55\x1d\x25"
#define WB_OID_AUTHORITY_ACCESS WB_OID_PKIX "\x01\x01"
#define WB_OID_IP_RESOURCES WB_OID_PKIX "\x01\x07"
#define WB_OID_AS_RESOURCES WB_OID_PKIX "\x01\x08"
#define WB_OID_SUBJECT_ACCESS WB_OID_PKIX "\x01\x0b"

#define WB_OID_CPS_QUALIFIER WB_OID_PKIX "\x02\x01"
#define WB_OID_BGPSEC_ROUTER WB_OID_PKIX "\x03\x1e"
#define WB_OID_RPKI_POLICY WB_OID_PKIX "\x0e\x02"
#define WB_OID_RPKI_POLICY_V2 WB_OID_PKIX "\x0e\x03"

#define WB_OID_CA_ISSUERS WB_OID_PKIX "\x30\x02"
#define WB_OID_CA_REPOSITORY WB_OID_PKIX "\x30\x05"
#define WB_OID_RPKI_MANIFEST WB_OID_PKIX "\x30\x0a"
#define WB_OID_SIGNED_OBJECT WB_OID_PKIX "\x30\x0b"
#define WB_OID_RPKI_NOTIFY WB_OID_PKIX "\x30\x0d"

#define WB_OID_SIGNED_DATA WB_OID_PKCS "\x07\x02"
#define WB_OID_CONTENT_TYPE WB_OID_PKCS "\x09\x03"
#define WB_OID_MESSAGE_DIGEST WB_OID_PKCS "\x09\x04"
#define WB_OID_SIGNING_TIME WB_OID_PKCS "\x09\x05"
#define WB_OID_BINARY_SIGNING_TIME WB_OID_PKCS "\x09\x10\x02\x2e"

#define WB_OID_ROA WB_OID_PKCS "\x09\x10\x01\x18"
#define WB_OID_MANIFEST WB_OID_PKCS "\x09\x10\x01\x1a"
#define WB_OID_GHOSTBUSTERS WB_OID_PKCS "\x09\x10\x01\x23"
#define WB_OID_ASPA WB_OID_PKCS "\x09\x10\x01\x31"
#define WB_OID_TAK WB_OID_PKCS "\x09\x10\x01\x32"
