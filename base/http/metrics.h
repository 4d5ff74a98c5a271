/* Writes Prometheus's text format: `struct wb_metrics metrics = {.out = &buffer};`. Start a family,
 * then add all of its samples. Names get the prefix "waybill_". */
#pragma once

#include "base/buffer.h"

#define WB_METRICS_MEDIA_TYPE "text/plain; version=0.0.4; charset=utf-8"

struct wb_metrics {
    struct wb_buffer *out;
    const char *family;
};

/* A name that ends in "_total" is a counter, and any other a gauge. Borrows `name`. */
void wb_metrics_family(struct wb_metrics *metrics, const char *name, const char *help);
/* `labels` is names and values in turn, then NULL; it may be NULL. Values may be any bytes. */
void wb_metrics_add(struct wb_metrics *metrics, double value, const char *const *labels);
/* WB_LABELS("anchor", name, "state", "valid") */
#define WB_LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* A family with one sample and no labels. */
void wb_metrics_single(struct wb_metrics *metrics, const char *name, const char *help,
                       double value);
/* The version, and the process's usual figures under their usual names. */
void wb_metrics_process(struct wb_metrics *metrics, int64_t started);
