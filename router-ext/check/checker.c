#include "router-ext/check/checker.h"

#include "base/alloc.h"
#include "base/log.h"

#include <poll.h>

enum {
    WINDOW = 4096,
    BATCH = 512,
    /* What a typical UPDATE leaves of the budget. */
    ATTRIBUTE_BUDGET = WB_ATTRIBUTES_BUDGET - 100,
};

enum stage {
    WANTS_ROA,
    AWAITS_ROA,
    WANTS_VERDICT,
    AWAITS_VERDICT,
    JUDGED,
};

struct slot {
    struct wb_route_row row;
    enum stage stage;
    uint8_t *attribute;
    size_t attribute_size;
    enum wb_origin_state state;
    char *cause; /* If it is unverified. */
};

struct wb_checker {
    struct wb_router *receiver, *sender;
    wb_checked_fn *checked;
    void *user;
    bool has_spare_rp, was_away;
    /* How many routes have been added, offered to the sender and to the receiver, and given. */
    uint64_t added, sent, received, given;
    struct slot slots[WINDOW];
};

/* The failure of an only RP ends the run, which says why. */
static void on_event(void *user, const struct wb_event *event) {
    const struct wb_checker *checker = user;
    enum wb_log_level level = event->is_warning ? WB_LOG_WARNING : WB_LOG_INFO;

    if (event->kind == WB_EVENT_RP_UP ||
        (event->kind == WB_EVENT_RP_DOWN && !checker->has_spare_rp))
        level = WB_LOG_DEBUG;
    wb_log(level, "%s", event->text);
}

struct wb_checker *wb_checker_new(const struct wb_router_options *options, wb_checked_fn *checked,
                                  void *user, struct wb_error *err) {
    struct wb_router_config config = wb_router_options_config(options, false);
    struct wb_checker *checker = WB_NEW(struct wb_checker);
    bool attaches = config.mode == WB_MODE_ATTACH || config.mode == WB_MODE_AUTO;
    char error[WB_MESSAGE_SIZE];

    checker->checked = checked;
    checker->user = user;
    checker->has_spare_rp = config.rtr_server_count + config.query_server_count > 1;
    config.on_event = on_event;
    config.user = checker;
    checker->receiver = wb_router_new(&config, error);
    if (checker->receiver != NULL && attaches) {
        config.mode = WB_MODE_QUERY;
        config.on_event = NULL;
        config.attach_timeout_ms = 2 * config.timeout_ms;
        checker->sender = wb_router_new(&config, error);
    }
    if (checker->receiver != NULL && (!attaches || checker->sender != NULL))
        return checker;
    wb_error_set(err, NULL, "%s", error);
    wb_checker_free(checker);
    return NULL;
}

void wb_checker_free(struct wb_checker *checker) {
    if (checker == NULL)
        return;
    wb_router_free(checker->sender);
    wb_router_free(checker->receiver);
    for (size_t i = 0; i < WINDOW; i++) {
        free(checker->slots[i].attribute);
        free(checker->slots[i].cause);
    }
    free(checker);
}

static struct wb_route route_of(const struct slot *slot) {
    struct wb_route route = {.size = sizeof route,
                             .origin = slot->row.origin,
                             .attribute = slot->attribute,
                             .attribute_size = slot->attribute_size};

    memcpy(&route.prefix, &slot->row.prefix, sizeof route.prefix);
    return route;
}

static void take_attachment(void *user, const struct wb_attachment *attachment) {
    struct slot *slot = user;

    if (attachment->value_size != 0)
        slot->attribute = wb_copy(attachment->value, attachment->value_size);
    slot->attribute_size = attachment->value_size;
    slot->stage = WANTS_VERDICT;
}

static void take_verdict(void *user, const struct wb_verdict *verdict) {
    struct slot *slot = user;

    free(slot->attribute);
    slot->attribute = NULL;
    slot->state = verdict->origin;
    if (verdict->origin == WB_ORIGIN_UNVERIFIED)
        slot->cause = wb_copy_text(verdict->cause);
    slot->stage = JUDGED;
}

static void offer_to_sender(struct wb_checker *checker) {
    for (; checker->sent < checker->added; checker->sent++) {
        struct slot *slot = &checker->slots[checker->sent % WINDOW];
        struct wb_route route = route_of(slot);
        const struct wb_attachment *attachment;
        if (slot->stage != WANTS_ROA)
            continue;
        if (wb_router_attach_start(checker->sender, &route, ATTRIBUTE_BUDGET, &attachment,
                                   take_attachment, slot) == WB_BUSY)
            return;
        slot->stage = AWAITS_ROA;
        if (attachment != NULL)
            take_attachment(slot, attachment);
    }
}

static void offer_to_receiver(struct wb_checker *checker) {
    for (; checker->received < checker->sent; checker->received++) {
        struct slot *slot = &checker->slots[checker->received % WINDOW];
        struct wb_route route = route_of(slot);
        const struct wb_verdict *verdict;
        if (slot->stage != WANTS_VERDICT ||
            wb_router_judge_start(checker->receiver, &route, &verdict, take_verdict, slot) ==
                WB_BUSY)
            return;
        slot->stage = AWAITS_VERDICT;
        if (verdict != NULL)
            take_verdict(slot, verdict);
    }
}

static bool give(struct wb_checker *checker, struct wb_error *err) {
    for (; checker->given < checker->received; checker->given++) {
        const struct slot *slot = &checker->slots[checker->given % WINDOW];
        if (slot->stage != JUDGED)
            break;
        if (slot->state == WB_ORIGIN_UNVERIFIED)
            return wb_fail(err, NULL, "no verdict: %s", slot->cause);
        checker->checked(checker->user, &slot->row, (enum wb_validity)slot->state);
    }
    return true;
}

static void pump(struct wb_checker *checker, bool wait) {
    struct wb_router *routers[] = {checker->receiver, checker->sender};
    struct pollfd polled[WB_COUNT(routers)];
    size_t count = checker->sender != NULL ? 2 : 1;

    for (size_t i = 0; i < count; i++)
        polled[i] = (struct pollfd){.fd = wb_router_fd(routers[i]), .events = POLLIN};
    poll(polled, count, wait ? -1 : 0);
    for (size_t i = 0; i < count; i++)
        if (polled[i].revents != 0)
            wb_router_process(routers[i]);
}

/* Moves the routes on until no more than `most` are under way. */
static bool advance(struct wb_checker *checker, uint64_t most, struct wb_error *err) {
    for (;; pump(checker, true)) {
        offer_to_sender(checker);
        offer_to_receiver(checker);
        if (!give(checker, err))
            return false;
        if (checker->added - checker->given <= most)
            return true;
    }
}

/* The blocking calls first catch up with what the RP has pushed meanwhile. */
static void judge_after_absence(struct wb_checker *checker, struct slot *slot) {
    struct wb_route route = route_of(slot);

    if (slot->stage == WANTS_ROA) {
        take_attachment(slot, wb_router_attach(checker->sender, &route, ATTRIBUTE_BUDGET));
        route = route_of(slot);
    }
    take_verdict(slot, wb_router_judge(checker->receiver, &route));
    checker->sent = checker->received = checker->added;
    checker->was_away = false;
}

bool wb_checker_add(struct wb_checker *checker, const struct wb_route_row *route,
                    struct wb_error *err) {
    struct slot *slot = &checker->slots[checker->added++ % WINDOW];
    bool attaches = checker->sender != NULL &&
                    wb_router_stats(checker->receiver)->active_mode == WB_MODE_ATTACH;

    *slot = (struct slot){*route, attaches ? WANTS_ROA : WANTS_VERDICT};
    if (checker->was_away)
        judge_after_absence(checker, slot);
    if (checker->added % BATCH != 0)
        return true;
    pump(checker, false);
    return advance(checker, WINDOW - BATCH, err);
}

bool wb_checker_drain(struct wb_checker *checker, struct wb_error *err) {
    checker->was_away = true;
    return advance(checker, 0, err);
}

const struct wb_router_stats *wb_checker_receiver_stats(struct wb_checker *checker) {
    return wb_router_stats(checker->receiver);
}

const struct wb_router_stats *wb_checker_sender_stats(struct wb_checker *checker) {
    return checker->sender != NULL ? wb_router_stats(checker->sender) : NULL;
}
