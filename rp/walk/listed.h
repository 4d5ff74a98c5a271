/* Tells the store how much of each repository the trees use, for its budget. */
#pragma once

#include "rp/walk/anchor.h"

bool wb_note_listed(struct wb_store *store, const wb_anchors *anchors, struct wb_error *err);
