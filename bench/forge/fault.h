/* The ways in which the forge can damage an object. Each breaks one rule and leaves the rest. */
#pragma once

#include <stdbool.h>

enum wb_forge_kind {
    WB_FORGE_CA,
    WB_FORGE_ROUTER,
    WB_FORGE_CRL,
    WB_FORGE_MANIFEST,
    WB_FORGE_ROA,
    WB_FORGE_ASPA,
    WB_FORGE_TAK,
    WB_FORGE_GHOSTBUSTERS,
    WB_FORGE_FILE,
};

/* A fault's name is its constant in lower case, such as "bad-signature". */
enum wb_fault {
    WB_FAULT_NONE,
    /* Any file. With the first three, the manifest has the hash of the damaged bytes. */
    WB_FAULT_GARBAGE,
    WB_FAULT_TRUNCATED,
    WB_FAULT_TRAILING_BYTES,
    WB_FAULT_MISSING,    /* Listed, but not published. */
    WB_FAULT_WRONG_HASH, /* Listed with another hash. */
    WB_FAULT_UNLISTED,   /* Published, but not listed. */
    /* Anything signed. */
    WB_FAULT_BAD_SIGNATURE,
    WB_FAULT_EXPIRED,
    WB_FAULT_NOT_YET_VALID,
    WB_FAULT_WRONG_AUTHORITY_KEY,
    /* A certificate, alone or in a signed object. */
    WB_FAULT_BAD_CERTIFICATE_SIGNATURE,
    WB_FAULT_WRONG_ISSUER_NAME,
    WB_FAULT_WRONG_KEY_USAGE,
    WB_FAULT_NO_POLICY,
    WB_FAULT_UNKNOWN_EXTENSION, /* A critical one. */
    WB_FAULT_OVERCLAIM,         /* A CA or a ROA also claims the last IPv6 address. */
    /* A signed object. */
    WB_FAULT_BAD_DIGEST,
    WB_FAULT_WRONG_CONTENT_TYPE,
    WB_FAULT_NO_SIGNING_TIME,
    WB_FAULT_BAD_VERSION,    /* Of the content. */
    WB_FAULT_WRONG_LOCATION, /* Its certificate names another file. */
    WB_FAULT_UNCOVERED,      /* A ROA's or an ASPA's certificate lacks what it speaks for. */
    WB_FAULT_BAD_MAX_LENGTH, /* A ROA's is longer than an address. */
    /* A manifest or a CRL. */
    WB_FAULT_STALE,      /* nextUpdate has passed; a manifest's certificate is still valid. */
    WB_FAULT_OLD_NUMBER, /* The number is 0. */
    WB_FAULT_OLD_TIME,   /* thisUpdate is before that of the first one. */
    WB_FAULT_COUNT,
};

const char *wb_fault_name(enum wb_fault fault);
bool wb_fault_parse(const char *name, enum wb_fault *out);
bool wb_fault_applies(enum wb_fault fault, enum wb_forge_kind kind);
