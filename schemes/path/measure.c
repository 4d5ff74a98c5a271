#include "schemes/path/measure.h"

#include "base/alloc.h"
#include "bench/crossover/player.h"
#include "bench/report/stats.h"
#include "roa-attach/attribute.h"
#include "router-ext/bgp/attribute.h"
#include "schemes/path/trial.h"

#include <math.h>

/* A round repeats an operation for at least this long. */
#define ROUND_SECONDS 2e-3

enum figure {
    SIGN,
    VERIFY,
    OPERATION,
    SIGN_RATIO,
    VERIFY_RATIO,
    FIGURES,
};

struct hop {
    struct wb_trial trial;
    struct wb_crossing route;
    struct wb_buffer received, sent;
    struct wb_error *err;
};

/* NaN if there is no operation, or it fails. Batches grow, so that the clock costs little. */
static double time_of(bool (*operation)(void *user), void *user) {
    double start = wb_thread_cpu_seconds(), spent = 0;
    size_t done = 0;

    for (size_t goal = 1; operation != NULL && spent < ROUND_SECONDS; goal *= 2) {
        for (; done < goal; done++)
            if (!operation(user))
                return NAN;
        spent = wb_thread_cpu_seconds() - start;
    }
    return done != 0 ? spent / (double)done : NAN;
}

static bool sign(void *user) {
    struct hop *hop = user;
    return wb_trial_sign(&hop->trial, &hop->route, wb_buffer_cursor(&hop->received), UINT32_MAX,
                         &hop->sent, hop->err);
}

static bool verify(void *user) {
    struct hop *hop = user;
    return wb_trial_verify(&hop->trial, &hop->route, wb_buffer_cursor(&hop->sent), 0, hop->err);
}

static bool measure_hop(const struct wb_path_specimen *specimen, struct hop *hop, void *bare,
                        size_t rounds, struct wb_path_measurement *out) {
    double operations = (double)specimen->operations_to_verify(hop->route.length);
    double *samples = wb_alloc(FIGURES * rounds, sizeof *samples), medians[FIGURES];
    bool good = true;

    for (double *round = samples; good && round < samples + rounds; round++) {
        double signing = time_of(sign, hop);
        double bare_signing = time_of(specimen->sign_once, bare);
        double verifying = isnan(signing) ? NAN : time_of(verify, hop);
        double operation = time_of(specimen->verify_once, bare);
        const double figures[FIGURES] = {signing, verifying, operation, signing / bare_signing,
                                         verifying / (operation * operations)};
        for (size_t i = 0; i < FIGURES; i++)
            round[i * rounds] = figures[i];
        good = !isnan(verifying);
    }
    for (size_t i = 0; i < FIGURES; i++)
        medians[i] = wb_spread_of(samples + i * rounds, rounds).median;
    free(samples);
    double bytes = (double)wb_bgp_attribute_size(1 + WB_RECORD_HEADER_SIZE + hop->sent.size);
    *out = (struct wb_path_measurement){{bytes, medians[SIGN], medians[VERIFY]},
                                        medians[OPERATION],
                                        medians[SIGN_RATIO],
                                        medians[VERIFY_RATIO]};
    return good;
}

bool wb_path_measure(const struct wb_path_specimen *specimen, size_t longest, size_t rounds,
                     struct wb_path_measurement *out, struct wb_error *err) {
    struct hop hop = {.route.prefix = {WB_IPV4, {192, 0, 2}, 24}, .err = err};
    uint32_t path[WB_SPECIMEN_ASES];
    bool good = wb_trial_open(&hop.trial, specimen, err);
    void *bare = good ? specimen->prepare(&hop.trial.keys) : NULL;

    for (uint32_t asn = 1; good && asn <= longest; asn++) {
        uint32_t *first = &path[WB_SPECIMEN_ASES - asn];
        *first = asn;
        hop.route = (struct wb_crossing){hop.route.prefix, first, asn, asn + 1};
        good = measure_hop(specimen, &hop, bare, rounds, &out[asn - 1]);
        wb_buffer_clear(&hop.received);
        wb_put_cursor(&hop.received, wb_buffer_cursor(&hop.sent));
    }
    if (bare != NULL)
        specimen->release(bare);
    wb_trial_close(&hop.trial);
    wb_buffer_free(&hop.received);
    wb_buffer_free(&hop.sent);
    return good;
}
