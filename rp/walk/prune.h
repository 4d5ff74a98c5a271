/* Tells the store which repositories and records a run has used. */
#pragma once

#include "rp/walk/anchor.h"

/* After wb_fetcher_end() and wb_store_flush(). */
bool wb_prune(struct wb_store *store, struct wb_fetcher *fetcher, const wb_anchors *anchors,
              struct wb_error *err);
