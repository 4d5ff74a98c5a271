/* What the commands under `waybill proof` share. */
#pragma once

#include "base/command.h"
#include "base/prefix.h"

extern const struct wb_command wb_proof_make, wb_proof_verify;

/* Reads the first argument as a prefix, and unless `asn` is NULL the second as an origin. */
bool wb_proof_read_route(const struct wb_invocation *call, struct wb_prefix *prefix, uint32_t *asn,
                         struct wb_error *err);
/* Logs the error, and returns `status`. */
int wb_proof_exit(enum wb_exit status, const struct wb_error *err);
