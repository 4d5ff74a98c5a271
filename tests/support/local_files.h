/* VRP files, SLURM files and exports as strings. In them ' stands for ", to keep tests readable. */
#pragma once

#include "rp/export/export.h"

/* A P-256 key, and an SKI in two spellings. */
#define SAMPLE_SPKI                                                                                \
    "MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEB" \
    "AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQ"
#define SAMPLE_SKI_HEX "FBFF000102030405060708090A0B0C0D0E0F1011"
#define SAMPLE_SKI_BASE64 "-_8AAQIDBAUGBwgJCgsMDQ4PEBE"

#define SLURM_V2(prefix_filters, key_filters, aspa_filters, prefixes, keys, aspas)                 \
    "{'slurmVersion': 2,\n'validationOutputFilters': {'prefixFilters': [" prefix_filters "],\n"    \
    "'bgpsecFilters': [" key_filters "],\n'aspaFilters': [" aspa_filters "]},\n"                   \
    "'locallyAddedAssertions': {'prefixAssertions': [" prefixes "],\n"                             \
    "'bgpsecAssertions': [" keys "],\n'aspaAssertions': [" aspas "]}}"

/* The caller frees it. */
char *with_double_quotes(const char *text);
struct wb_findings *findings_from_text(const char *text, struct wb_error *err);
/* The files are named a.json and b.json. `second` may be NULL. */
const struct wb_slurm *slurm_from_text(const char *first, const char *second, struct wb_error *err);
/* Both must be good; `slurm` may be NULL. It is built at the time 1000000000. */
const struct wb_snapshot *snapshot_from_text(const char *vrps, const char *slurm);
/* The caller frees it. */
char *export_as_text(const struct wb_snapshot *snapshot, enum wb_export_format format,
                     const struct wb_export_filter *filter);
