#include "schemes/id2r/dhki.h"
#include "schemes/id2r/lib/id2r.h"
#include "schemes/pairing/pairing.h"
#include "schemes/path/specimen.h"

#include <math.h>

#define PAPER_PAIRING_SECONDS 43e-3

/* With a threshold of one, the one share is the master key. */
static bool make_keys(struct wb_specimen_keys *out, struct wb_error *err) {
    struct wb_id2r_parameters parameters = {.threshold = 1, .count = 1};
    struct wb_id2r_share master;
    struct wb_id2r_name name;

    if (!wb_dhki_set_up(&parameters, &master, err))
        return false;
    wb_id2r_put_file(&out->parameters, WB_ID2R_PARAMETERS, &parameters);
    for (uint32_t i = 0; i < WB_SPECIMEN_ASES; i++) {
        struct wb_id2r_key key = {{.asn = i + 1, .router = 1, .expires = UINT32_MAX}};
        key.point = wb_ibs_extract(master.value, wb_id2r_router_name(key.identity, &name));
        wb_id2r_put_file(&out->files[i], WB_ID2R_KEY, &key);
    }
    return true;
}

static void *prepare(const struct wb_specimen_keys *keys) {
    struct wb_pair pair = {wb_ibs_identity_point(wb_buffer_cursor(&keys->parameters)),
                           wb_g2_double(wb_g2_generator())};
    return wb_copy(&pair, sizeof pair);
}

static bool pair_once(void *pair) {
    return !wb_fp12_equal(wb_pairing(pair, 1), wb_fp12_one());
}

/* As the paper's equation has it. */
static size_t pairings(size_t length) {
    return length + 1;
}

/* Section 4.2.2 and tables 1 and 2, on a curve over GF(3^97). The paper counts only pairings, so
 * signing has no figure. */
static struct wb_path_cost paper(size_t length) {
    return (struct wb_path_cost){28.5 * (double)length + 24.5, NAN,
                                 PAPER_PAIRING_SECONDS * (double)pairings(length)};
}

const struct wb_path_specimen wb_specimen_id2r = {
    &wb_path_id2r, make_keys, "id2r, by its paper", paper, "pairing", prepare, NULL, pair_once,
    free,          pairings};
