/* Records by key, in the order in which they last changed, kept in LMDB. */
#pragma once

#include "base/cursor.h"
#include "base/error.h"

struct wb_realm_store;

/* `format` names the kind of record and its version. A store of another is refused, and so is one
 * that another process has open. */
struct wb_realm_store *wb_realm_store_open(const char *folder, const char *format,
                                           struct wb_error *err);
void wb_realm_store_close(struct wb_realm_store *store); /* Accepts NULL. */

/* Adds or replaces a record, and returns once that is on the disk. */
bool wb_realm_store_put(struct wb_realm_store *store, struct wb_cursor key, struct wb_cursor record,
                        struct wb_error *err);
/* Visits the records that have changed since `*position`, which starts at 0, and advances it. It
 * stops after a visit that returns false. */
bool wb_realm_store_read(struct wb_realm_store *store, uint64_t *position,
                         bool (*visit)(struct wb_cursor record, void *user), void *user,
                         struct wb_error *err);
