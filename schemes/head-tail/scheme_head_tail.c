#include "base/scheme.h"
#include "schemes/head-tail/lib/head_tail.h"

const struct wb_scheme wb_scheme_head_tail = {.name = "head-tail", .path = &wb_path_head_tail};
