/* All that can be said about one file on its own, or with its issuer: its fields, and every rule
 * that it breaks, lapses included. */
#pragma once

#include "base/buffer.h"
#include "validator/cert.h"

enum {
    WB_INSPECT_FAULTS_MOST = 100
};

struct wb_inspection {
    struct wb_cursor bytes;
    const char *name;             /* Its extension tells the type; otherwise the content does. */
    const struct wb_cert *issuer; /* Decoded, and taken on trust. For a TAL, its anchor. Or NULL. */
    int64_t now;
    bool as_json;
};

enum wb_inspection_result {
    WB_INSPECTED_VALID,
    WB_INSPECTED_INVALID,
    WB_INSPECTED_NOTHING, /* The file is of no known type, and nothing was written. */
};

/* Appends the report to `out`. */
enum wb_inspection_result wb_inspect(const struct wb_inspection *request, struct wb_buffer *out);
