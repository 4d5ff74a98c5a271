/* Manifests (RFC 9286, RFC 9981). */
#pragma once

#include "validator/signed_object.h"

enum {
    WB_MANIFEST_ENTRIES_MOST = 200000,
    WB_FILE_NAME_MOST = 255,
};

/* What places a manifest in its CA's history. It borrows nothing. */
struct wb_manifest_version {
    uint8_t number[WB_SERIAL_SIZE]; /* Big-endian and padded, so memcmp() orders numbers. */
    int64_t this_update;
};

struct wb_manifest {
    struct wb_signed_object object;
    bool decoded;
    struct wb_cursor number; /* The content of the INTEGER. */
    struct wb_manifest_version version;
    int64_t next_update;
    struct wb_cursor entries; /* Read a copy of it with wb_manifest_next(). */
    size_t entry_count;
};

/* In a valid manifest names are unique, and have only letters, digits, "-", "_" and one ".". */
struct wb_manifest_entry {
    struct wb_cursor name;
    struct wb_cursor hash; /* WB_SHA256_SIZE bytes. */
};

/* `*out` borrows from `bytes`. Call wb_signed_object_release(&out->object) whatever the result. */
bool wb_manifest_parse(struct wb_cursor bytes, struct wb_manifest *out, struct wb_faults *faults);
/* Takes the next entry. False at the end. */
bool wb_manifest_next(struct wb_cursor *entries, struct wb_manifest_entry *out);

/* Finds the CA's CRL: the listed file that the manifest's own certificate names (RFC 9829). */
bool wb_manifest_find_crl(const struct wb_manifest *manifest, struct wb_manifest_entry *out,
                          struct wb_faults *faults);
/* Whether `now` is from thisUpdate to nextUpdate, both included. */
bool wb_manifest_check_time(const struct wb_manifest *manifest, int64_t now,
                            struct wb_faults *faults);
/* Whether the manifest's certificate names `uri`, where the manifest was found (RFC 9981). */
bool wb_manifest_check_location(const struct wb_manifest *manifest, struct wb_cursor uri,
                                struct wb_faults *faults);
/* Whether a manifest may replace a different one that was accepted before. Under a new file name
 * the number may start again, and the caller must tell the operator (RFC 9981). */
bool wb_manifest_check_successor(const struct wb_manifest_version *previous,
                                 const struct wb_manifest_version *next, bool renamed,
                                 struct wb_faults *faults);
