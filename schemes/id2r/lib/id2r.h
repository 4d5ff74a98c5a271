/* IDAPV, the path verification of id²r (docs/id2r.md). Each AS folds its signature into one
 * aggregate, which anyone can verify who has the public parameters. */
#pragma once

#include "roa-attach/path_scheme.h"

extern const struct wb_path_scheme wb_path_id2r;
