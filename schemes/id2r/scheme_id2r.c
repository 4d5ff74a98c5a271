#include "base/scheme.h"
#include "schemes/id2r/lib/id2r.h"

const struct wb_scheme wb_scheme_id2r = {.name = "id2r", .path = &wb_path_id2r};
