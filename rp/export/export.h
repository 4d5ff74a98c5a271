/* Writes a snapshot in the formats of Routinator and rpki-client, and as router configuration. An
 * export comes piece by piece, so that files and HTTP replies stream in little memory. */
#pragma once

#include "base/command.h"
#include "rp/snapshot.h"

enum wb_export_format {
    WB_EXPORT_CSV,
    WB_EXPORT_CSVCOMPAT,
    WB_EXPORT_CSVEXT,
    WB_EXPORT_JSON,
    WB_EXPORT_JSONEXT,
    WB_EXPORT_SLURM,
    WB_EXPORT_SLURM2,
    WB_EXPORT_RPKI_CLIENT,
    WB_EXPORT_RPKI_CLIENT_CSV,
    WB_EXPORT_RPKI_CLIENT_BIRD,
    WB_EXPORT_BIRD2,
    WB_EXPORT_OPENBGPD,
    WB_EXPORT_NONE,
    WB_EXPORT_FORMAT_COUNT,
};

/* Indexed by format; ends with NULL. */
extern const char *const wb_export_format_names[];
const char *wb_export_media_type(enum wb_export_format format);

/* Routinator's filters. Zeroed, it passes everything. A payload passes if any selector picks it. */
struct wb_export_filter {
    WB_ARRAY(uint32_t) asns;
    WB_ARRAY(struct wb_prefix) prefixes; /* Each picks the VRPs that cover it. */
    bool more_specifics;                 /* It also picks those that it covers. */
    bool no_vrps, no_keys, no_aspas;
};

enum {
    WB_MAX_EXPORT_SELECTORS = 1000
};

/* Adds a filter by its name in Routinator's API: select-asn, select-prefix, include or exclude. */
bool wb_export_filter_add(struct wb_export_filter *filter, struct wb_cursor name,
                          struct wb_cursor value, struct wb_error *err);
void wb_export_filter_free(struct wb_export_filter *filter);

/* Holds a reference to the snapshot, and copies `filter`, which may be NULL. */
struct wb_export;
struct wb_export *wb_export_new(const struct wb_snapshot *snapshot, enum wb_export_format format,
                                const struct wb_export_filter *filter);
/* States this as the time of validation, for a set that a later run has confirmed. */
void wb_export_set_generated(struct wb_export *export, int64_t instant);
/* Appends the next piece, of about 60 kB. False once the last has been appended. */
bool wb_export_next(struct wb_export *export, struct wb_buffer *out);
void wb_export_free(struct wb_export *export); /* Accepts NULL. */

/* Replaces `path` atomically; "-" is standard output. */
bool wb_export_to_file(const struct wb_snapshot *snapshot, enum wb_export_format format,
                       const struct wb_export_filter *filter, const char *path,
                       struct wb_error *err);

/* The option group of a command that exports: --format, --output and the filters. */
struct wb_export_settings {
    enum wb_export_format format;
    const char *output; /* "-" by default. */
    struct wb_text_list select_asn, select_prefix, exclude;
    bool more_specifics;
};

extern const struct wb_option wb_export_options[];
/* Fills a zeroed filter; a failure is wrong usage. Free the filter either way. */
bool wb_export_filter_from(const struct wb_export_settings *settings,
                           struct wb_export_filter *filter, struct wb_error *err);
