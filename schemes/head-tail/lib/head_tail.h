/* FTAPV, by Zhao, Sun, Yang and Yang (docs/head-tail.md). A route carries two signatures: the tail,
 * by the AS that sends it, and the head, by the AS before. */
#pragma once

#include "roa-attach/path_scheme.h"

extern const struct wb_path_scheme wb_path_head_tail;
/* The same with no signature ever left out, as in S-BGP. It is the benchmark's baseline. */
extern const struct wb_path_scheme wb_every_hop_baseline;
