#include "rp/rtr/feed.h"

#include "rp/rtr/payloads.h"

#include <stdatomic.h>

struct delta {
    struct wb_buffer change; /* In set order, to join with the next. */
    struct wb_buffer wire;
};

struct wb_rtr_feed {
    atomic_uint references;
    uint32_t serial;
    struct wb_buffer set;
    WB_ARRAY(struct delta) deltas; /* From one serial back, from two back, and so on. */
};

static struct wb_rtr_feed *new_feed(const struct wb_snapshot *snapshot, uint32_t serial) {
    struct wb_rtr_feed *feed = WB_NEW(struct wb_rtr_feed);
    atomic_init(&feed->references, 1);
    feed->serial = serial;
    wb_rtr_encode_set(snapshot, &feed->set);
    return feed;
}

const struct wb_rtr_feed *wb_rtr_feed_first(const struct wb_snapshot *snapshot, uint32_t serial) {
    return new_feed(snapshot, serial);
}

/* Takes `change`. */
static void add_delta(struct wb_rtr_feed *feed, struct wb_buffer change) {
    struct delta *delta = WB_PUSH(&feed->deltas);
    delta->change = change;
    wb_rtr_encode_change(wb_buffer_cursor(&change), &delta->wire);
}

static void add_history(struct wb_rtr_feed *feed, const struct wb_rtr_feed *previous,
                        struct wb_cursor step) {
    size_t total = step.left;
    for (size_t i = 0; i < previous->deltas.count && i + 1 < WB_RTR_MAX_HISTORY; i++) {
        struct wb_buffer joined = {0};
        wb_rtr_join_changes(wb_buffer_cursor(&previous->deltas.items[i].change), step, &joined);
        total += joined.size;
        if (total > WB_RTR_MAX_HISTORY_SIZE) {
            wb_buffer_free(&joined);
            return;
        }
        add_delta(feed, joined);
    }
}

const struct wb_rtr_feed *wb_rtr_feed_next(const struct wb_rtr_feed *previous,
                                           const struct wb_snapshot *snapshot) {
    struct wb_rtr_feed *feed = new_feed(snapshot, previous->serial + 1);
    if (wb_cursor_equal(wb_rtr_feed_all(previous), wb_rtr_feed_all(feed))) {
        wb_rtr_feed_release(feed);
        return wb_rtr_feed_hold(previous);
    }
    struct wb_buffer step = {0};
    wb_rtr_compare_sets(wb_rtr_feed_all(previous), wb_rtr_feed_all(feed), &step);
    add_delta(feed, step);
    add_history(feed, previous, wb_buffer_cursor(&step));
    return feed;
}

const struct wb_rtr_feed *wb_rtr_feed_hold(const struct wb_rtr_feed *feed) {
    if (feed != NULL)
        atomic_fetch_add(&((struct wb_rtr_feed *)feed)->references, 1);
    return feed;
}

void wb_rtr_feed_release(const struct wb_rtr_feed *feed) {
    struct wb_rtr_feed *owned = (struct wb_rtr_feed *)feed;
    if (owned == NULL || atomic_fetch_sub(&owned->references, 1) != 1)
        return;
    for (size_t i = 0; i < owned->deltas.count; i++) {
        wb_buffer_free(&owned->deltas.items[i].change);
        wb_buffer_free(&owned->deltas.items[i].wire);
    }
    free(owned->deltas.items);
    wb_buffer_free(&owned->set);
    free(owned);
}

uint32_t wb_rtr_feed_serial(const struct wb_rtr_feed *feed) {
    return feed->serial;
}

void wb_rtr_feed_step(const struct wb_rtr_feed *feed, size_t *announced, size_t *withdrawn) {
    struct wb_cursor step;
    if (!wb_rtr_feed_since(feed, feed->serial - 1, &step))
        step = wb_rtr_feed_all(feed);
    wb_rtr_count_payloads(step, announced, withdrawn);
}

struct wb_cursor wb_rtr_feed_all(const struct wb_rtr_feed *feed) {
    return wb_buffer_cursor(&feed->set);
}

bool wb_rtr_feed_since(const struct wb_rtr_feed *feed, uint32_t serial,
                       struct wb_cursor *payloads) {
    /* RFC 1982: this wraps, so a serial from the future is very far behind. */
    uint32_t behind = feed->serial - serial;
    if (behind > feed->deltas.count)
        return false;
    *payloads = behind == 0 ? wb_cursor_of(NULL, 0)
                            : wb_buffer_cursor(&feed->deltas.items[behind - 1].wire);
    return true;
}
