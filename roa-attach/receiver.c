#include "roa-attach/receiver.h"

#include "roa-attach/query.h"
#include "validator/roa.h"

#include <stdlib.h>

enum wb_attached wb_receiver_read(struct wb_cursor attribute, struct wb_attached_roa *out) {
    struct wb_cursor records;
    struct wb_record record;

    *out = (struct wb_attached_roa){0};
    if (!wb_attribute_open(attribute, &records, NULL))
        return WB_ATTACHED_GARBAGE;
    while (wb_take_record(&records, &record)) {
        if (record.type == WB_RECORD_ROA) {
            out->file = record.value;
            wb_sha256(out->file, out->hash);
            return out->file.left != 0 ? WB_ATTACHED_ROA : WB_ATTACHED_GARBAGE;
        }
        if (record.type == WB_RECORD_ROA_HASH) {
            bool whole = wb_take_copy(&record.value, out->hash, sizeof out->hash);
            return whole && record.value.left == 0 ? WB_ATTACHED_ROA : WB_ATTACHED_GARBAGE;
        }
    }
    return WB_ATTACHED_NOTHING;
}

static int compare_vrps(const void *a, const void *b) {
    return wb_vrp_compare(a, b);
}

/* The usual case: the RP lists just what the ROA does, in the same order. */
static bool lists_agree(struct wb_roa_vrps signed_vrps, struct wb_cursor surviving) {
    struct wb_vrp listed, held;
    int64_t expires;

    while (surviving.left != 0)
        if (!wb_query_take_vrp(&surviving, &listed, &expires) ||
            !wb_roa_next(&signed_vrps, &held) || wb_vrp_compare(&listed, &held) != 0)
            return false;
    return true;
}

static bool keep_signed(const struct wb_roa *roa, struct wb_cursor surviving, struct wb_buffer *out,
                        struct wb_error *err) {
    if (lists_agree(roa->vrps, surviving)) {
        wb_put_cursor(out, surviving);
        return !out->failed || wb_fail(err, NULL, "out of memory");
    }
    struct wb_vrp *held = calloc(roa->vrp_count + 1, sizeof *held), vrp;
    struct wb_roa_vrps position = roa->vrps;
    size_t count = 0;
    int64_t expires;

    if (held == NULL)
        return wb_fail(err, NULL, "out of memory");
    while (count < roa->vrp_count && wb_roa_next(&position, &held[count]))
        count++;
    qsort(held, count, sizeof *held, compare_vrps);
    while (wb_query_take_vrp(&surviving, &vrp, &expires))
        if (bsearch(&vrp, held, count, sizeof *held, compare_vrps) != NULL)
            wb_query_put_vrp(out, &vrp, expires);
    free(held);
    return !out->failed || wb_fail(err, NULL, "out of memory");
}

bool wb_receiver_verify(struct wb_cursor file, struct wb_cursor spki, struct wb_cursor surviving,
                        struct wb_buffer *vrps, struct wb_error *err) {
    struct wb_faults faults = {.kept = err, .capacity = err != NULL};
    struct wb_roa roa;
    bool good = wb_roa_parse(file, &roa, &faults) &&
                wb_signed_object_verify(&roa.object, spki, &faults) &&
                keep_signed(&roa, surviving, vrps, err);

    wb_signed_object_release(&roa.object);
    return good;
}
