#include "router-ext/check/figures.h"

#include <inttypes.h>

static void put_router(struct wb_buffer *out, const char *role,
                       const struct wb_router_stats *stats) {
    wb_put_format(out, "%-14s %10s %11s %11s\n", role, "count", "total ms", "each us");
    for (size_t i = 0; i < WB_STAGE_COUNT; i++) {
        const struct wb_stage_figures *stage = &stats->stages[i];
        double microseconds = (double)stage->nanoseconds / 1e3;
        if (stage->count != 0)
            wb_put_format(out, "  t%zu %-9s %10" PRIu64 " %11.3f %11.3f\n", i + 1,
                          wb_stage_names[i], stage->count, microseconds / 1e3,
                          microseconds / (double)stage->count);
    }
    wb_put_format(out,
                  "  round trips: %" PRIu64 "; cache: %" PRIu64 " hits, %" PRIu64
                  " misses; bytes: %" PRIu64 " sent, %" PRIu64 " received\n",
                  stats->round_trips, stats->cache_hits, stats->cache_misses,
                  stats->query_bytes_sent + stats->rtr_bytes_sent,
                  stats->query_bytes_received + stats->rtr_bytes_received);
}

void wb_checker_put_figures(struct wb_checker *checker, struct wb_buffer *out) {
    const struct wb_router_stats *receiver = wb_checker_receiver_stats(checker);
    const struct wb_router_stats *sender = wb_checker_sender_stats(checker);

    put_router(out, "receiver", receiver);
    if (sender == NULL)
        return;
    wb_put_format(out, "  attachments: %" PRIu64 " used, %" PRIu64 " unusable\n",
                  receiver->attachments_used, receiver->attachments_unusable);
    put_router(out, "sender", sender);
    wb_put_format(out, "  attached: %" PRIu64 " whole, %" PRIu64 " by hash, %" PRIu64 " nothing\n",
                  sender->attached_whole, sender->attached_by_hash, sender->attached_nothing);
}

void wb_checker_put_json(struct wb_checker *checker, struct wb_buffer *out) {
    const struct wb_router_stats *sender = wb_checker_sender_stats(checker);
    struct wb_json json = {.out = out};

    wb_json_object(&json, NULL);
    wb_router_stats_json(&json, "receiver", wb_checker_receiver_stats(checker));
    if (sender != NULL)
        wb_router_stats_json(&json, "sender", sender);
    else
        wb_json_null(&json, "sender");
    wb_json_object_end(&json);
}
