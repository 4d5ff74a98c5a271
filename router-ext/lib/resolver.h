/* Looks a host name up on a thread, since the system's resolver blocks. */
#pragma once

#include "base/net.h"

#include <pthread.h>

struct wb_lookup;

/* Rings `bell` when it is done. NULL if there is no memory or thread for it. */
struct wb_lookup *wb_lookup_start(const struct wb_endpoint *endpoint, int bell);
/* False until it is done. A `count` of 0 is then a failure, with its cause in `err`. */
bool wb_lookup_result(struct wb_lookup *lookup, struct wb_address out[WB_MAX_RESOLVED],
                      size_t *count, struct wb_error *err);
/* Never waits, and the bell is not rung afterwards. Accepts NULL. */
void wb_lookup_free(struct wb_lookup *lookup);

/* Starts a thread that takes none of the host's signals. */
bool wb_thread_start(pthread_t *thread, void *(*run)(void *), void *argument);
