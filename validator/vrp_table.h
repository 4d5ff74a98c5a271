/* A set of VRPs, indexed for RFC 6811. It never changes once built, so any thread may read it. */
#pragma once

#include "validator/payload.h"

struct wb_vrp_table;

/* Sorts items that start with a struct wb_vrp, by wb_vrp_compare(). Equal ones keep their order.
 * `item_size` must be a multiple of 8. False means out of memory. */
bool wb_vrps_sort(void *items, size_t count, size_t item_size);

/* Takes `vrps`, an array from malloc() in any order, and drops its repeats. NULL means out of
 * memory; `vrps` is then freed. */
struct wb_vrp_table *wb_vrp_table_new(struct wb_vrp *vrps, size_t count);
void wb_vrp_table_free(struct wb_vrp_table *table); /* Accepts NULL. */

/* The set in wb_vrp_compare() order, borrowed from the table. */
const struct wb_vrp *wb_vrp_table_items(const struct wb_vrp_table *table);
size_t wb_vrp_table_count(const struct wb_vrp_table *table);

enum wb_validity wb_vrp_table_judge(const struct wb_vrp_table *table, const struct wb_prefix *route,
                                    uint32_t origin);

/* Step through the VRPs that cover a route, longest prefix first, until NULL. */
const struct wb_vrp *wb_vrp_table_first_covering(const struct wb_vrp_table *table,
                                                 const struct wb_prefix *route);
const struct wb_vrp *wb_vrp_table_next_covering(const struct wb_vrp_table *table,
                                                const struct wb_vrp *previous);

/* The VRPs whose prefix is `prefix` or a part of it. They are adjacent; returns how many. */
size_t wb_vrp_table_within(const struct wb_vrp_table *table, const struct wb_prefix *prefix,
                           const struct wb_vrp **first);
