#include "schemes/pairing/groups.h"

#define POINT wb_g1
#define FIELD wb_fp
#define GROUP(name) wb_g1_##name
#define F(name) wb_fp_##name
#define POINT_SIZE WB_G1_SIZE
#define GENERATOR_HEX                                                                              \
    "97f1d3a73197d7942695638c4fa9ac0fc3688c4f9774b905"                                             \
    "a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb"

static struct wb_fp mul_b(struct wb_fp a) {
    a = wb_fp_add(a, a);
    return wb_fp_add(a, a);
}

static bool is_in_group(struct wb_g1 a) {
    return wb_fp_is_zero(wb_g1_mul(a, wb_group_order).z);
}

#include "schemes/pairing/group_template.h"
