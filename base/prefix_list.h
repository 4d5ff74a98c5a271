/* Searches in a sorted array of prefixes. */
#pragma once

#include "base/prefix.h"

void wb_prefixes_sort(struct wb_prefix *items, size_t count);
/* Sorts, and drops each prefix that another covers. Returns how many are left. */
size_t wb_prefixes_keep_outermost(struct wb_prefix *items, size_t count);
/* The one of the outermost `items` that covers `prefix`, or NULL. */
const struct wb_prefix *wb_prefixes_find_cover(const struct wb_prefix *items, size_t count,
                                               const struct wb_prefix *prefix);
/* Whether `prefix` covers any of the sorted `items`. */
bool wb_prefixes_any_within(const struct wb_prefix *items, size_t count,
                            const struct wb_prefix *prefix);
