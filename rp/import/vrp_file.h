/* Reads a validator's export: the JSON of rpki-client, Routinator, FORT, StayRTR or Waybill, or
 * their CSV; plain, gzip or bzip2. The file streams, and its form is known by its content.
 *
 * A file is taken whole or not at all: a cut, an impossible entry or an empty file is an error
 * whose cause names the entry. The caller sets `err->object`. */
#pragma once

#include "rp/findings.h"

enum {
    WB_MAX_IMPORTED_ENTRIES = 20 * 1000 * 1000,
    WB_MAX_IMPORTED_ANCHORS = 1000,
};

/* After decompression. */
#define WB_MAX_IMPORTED_SIZE (UINT64_C(4) << 30)

/* Both return findings with one reference, or NULL. There is one anchor and one issuer for each
 * anchor name in the file, and entries without one are under "unknown". Entries that have expired
 * are kept: the snapshot drops and counts them. `generated` is the file's build time, or 0. */

/* "-" is standard input. */
struct wb_findings *wb_vrp_file_read(const char *path, struct wb_error *err);
/* `location` is where the bytes came from, such as a URL. */
struct wb_findings *wb_vrp_file_parse(struct wb_cursor bytes, const char *location,
                                      struct wb_error *err);
