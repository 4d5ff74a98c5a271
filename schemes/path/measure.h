/* Times a path scheme, by the CPU time of this thread. */
#pragma once

#include "schemes/path/specimen.h"

struct wb_path_measurement {
    struct wb_path_cost cost;
    double operation_seconds; /* Of one bare verifying operation. */
    /* The cost over that of the bare operations, timed in turn with it. */
    double sign_ratio, verify_ratio;
};

/* Measures paths of 1 to `longest` ASes, each figure the median of `rounds`. The bytes are those
 * that the attribute adds to an UPDATE. */
bool wb_path_measure(const struct wb_path_specimen *specimen, size_t longest, size_t rounds,
                     struct wb_path_measurement *out, struct wb_error *err);
