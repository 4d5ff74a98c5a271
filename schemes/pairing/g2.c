#include "schemes/pairing/groups.h"

#define POINT wb_g2
#define FIELD wb_fp2
#define GROUP(name) wb_g2_##name
#define F(name) wb_fp2_##name
#define POINT_SIZE WB_G2_SIZE
#define GENERATOR_HEX                                                                              \
    "93e02b6052719f607dacd3a088274f65596bd0d09920b61a"                                             \
    "b5da61bbdc7f5049334cf11213945d57e5ac7d055d042b7e"                                             \
    "024aa2b2f08f0a91260805272dc51051c6e47ad4fa403b02"                                             \
    "b4510b647ae3d1770bac0326a805bbefd48056c8c121bdb8"

static struct wb_fp2 mul_b(struct wb_fp2 a) {
    a = wb_fp2_mul_xi(a);
    a = wb_fp2_add(a, a);
    return wb_fp2_add(a, a);
}

/* Scott's test: on G2, and nowhere else on the twist, the Frobenius map multiplies by z. */
static bool is_in_group(struct wb_g2 a) {
    const struct wb_fp2 *factors = wb_fp2_frobenius_factors();
    struct wb_g2 image = {
        wb_fp2_mul(wb_fp2_conjugate(a.x), factors[1]),
        wb_fp2_conjugate(a.y),
        wb_fp2_mul(wb_fp2_conjugate(a.z), factors[3]),
    };
    return wb_g2_equal(wb_g2_neg(image), wb_g2_mul_public(a, WB_CURVE_PARAMETER));
}

#include "schemes/pairing/group_template.h"
