/* The VRPs that a benchmark runs on. */
#pragma once

#include "rp/findings.h"
#include "validator/vrp_table.h"

/* Those of an export, or if `path` is NULL, `count` seeded ones. */
struct wb_findings *wb_workload_findings(const char *path, size_t count, struct wb_error *err);
/* The same as a table. Expiry is ignored, so that an archived file serves too. */
struct wb_vrp_table *wb_workload_table(const char *path, size_t count, struct wb_error *err);
