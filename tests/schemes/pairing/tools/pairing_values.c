/* Prints, in hex, a scalar hashed from the argument, each generator and its multiple by that
 * scalar as (x, y), and the pairing of the multiples. */
#include "base/encoding.h"
#include "schemes/pairing/hash.h"
#include "schemes/pairing/pairing.h"

#include <stdio.h>

static void put_pair(struct wb_buffer *out, struct wb_pair pair) {
    struct wb_g1 p = wb_g1_affine(pair.p);
    struct wb_g2 q = wb_g2_affine(pair.q);

    wb_fp_encode(p.x, wb_put_space(out, WB_FP_SIZE));
    wb_fp_encode(p.y, wb_put_space(out, WB_FP_SIZE));
    wb_fp2_encode(q.x, wb_put_space(out, WB_FP2_SIZE));
    wb_fp2_encode(q.y, wb_put_space(out, WB_FP2_SIZE));
}

int main(int argc, char **argv) {
    struct wb_scalar factor = wb_hash_to_scalar("test", wb_cursor_of_text(argv[argc - 1]));
    struct wb_pair base = {wb_g1_generator(), wb_g2_generator()};
    struct wb_pair multiple = {wb_g1_mul(base.p, factor), wb_g2_mul(base.q, factor)};
    struct wb_buffer bytes = {0}, hex = {0};

    wb_put(&bytes, factor.bytes, WB_SCALAR_SIZE);
    put_pair(&bytes, base);
    put_pair(&bytes, multiple);
    wb_put_fp12(&bytes, wb_pairing(&multiple, 1));
    wb_put_hex(&hex, wb_buffer_cursor(&bytes));
    puts(wb_buffer_text(&hex));
    wb_buffer_free(&bytes);
    wb_buffer_free(&hex);
    return 0;
}
