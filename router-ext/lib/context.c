#include "router-ext/lib/context.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum {
    MAX_EVENTS = 64,
    FULLY_TIMED_STEPS = 32,
    STEPS_PER_SAMPLE = 17, /* A prime, so that it keeps time with no batch size. */
};

static void read_clocks(struct wb_context *context) {
    context->tick = wb_tick();
    context->now = wb_monotonic_ns();
    context->time_of_day = wb_now();
}

static bool add_own(struct wb_context *context, int *descriptor) {
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = descriptor};

    return *descriptor >= 0 && epoll_ctl(context->epoll, EPOLL_CTL_ADD, *descriptor, &event) == 0;
}

bool wb_context_open(struct wb_context *context, struct wb_error *err) {
    context->epoll = epoll_create1(EPOLL_CLOEXEC);
    context->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    context->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    context->alarm = UINT64_MAX;
    read_clocks(context);
    if (context->epoll < 0 || !add_own(context, &context->timer) ||
        !add_own(context, &context->bell))
        return wb_fail(err, NULL, "cannot make a descriptor to poll: %s", strerror(errno));
    return true;
}

void wb_context_close(struct wb_context *context) {
    const int descriptors[] = {context->epoll, context->timer, context->bell};

    for (size_t i = 0; i < WB_COUNT(descriptors); i++)
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    wb_changes_free(&context->changes);
}

bool wb_context_poll(struct wb_context *context, bool wait) {
    struct epoll_event events[MAX_EVENTS];
    int count = epoll_wait(context->epoll, events, MAX_EVENTS, wait ? -1 : 0);
    uint64_t ticks;

    for (int i = 0; i < count; i++) {
        void *source = events[i].data.ptr;
        if (source == &context->bell)
            eventfd_read(context->bell, &ticks);
        else if (source != &context->timer)
            ((struct wb_watch *)source)->ready = events[i].events;
        else if (read(context->timer, &ticks, sizeof ticks) > 0)
            context->alarm = UINT64_MAX;
    }
    read_clocks(context);
    memset(context->steps, 0, sizeof context->steps);
    return count > 0;
}

void wb_context_catch_up(struct wb_context *context) {
    if (wb_tick() != context->tick)
        read_clocks(context);
}

bool wb_context_watch(struct wb_context *context, int socket, struct wb_watch *watch,
                      uint32_t events) {
    struct epoll_event event = {.events = events, .data.ptr = watch};
    int change = watch->wanted == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;

    if (events == watch->wanted)
        return true;
    watch->wanted = events;
    return epoll_ctl(context->epoll, events == 0 ? EPOLL_CTL_DEL : change, socket, &event) == 0;
}

void wb_context_wake_at(struct wb_context *context, uint64_t when) {
    if (when >= context->alarm)
        return;
    struct itimerspec setting = {
        .it_value = {(time_t)(when / WB_NS_PER_SECOND), (long)(when % WB_NS_PER_SECOND)}};
    if (timerfd_settime(context->timer, TFD_TIMER_ABSTIME, &setting, NULL) == 0)
        context->alarm = when;
}

bool wb_context_is_due(struct wb_context *context, uint64_t when) {
    if (context->now >= when)
        return true;
    wb_context_wake_at(context, when);
    return false;
}

uint64_t wb_context_timeout(const struct wb_context *context) {
    return context->config.timeout_ms * WB_NS_PER_MS;
}

uint64_t wb_context_time(struct wb_context *context, enum wb_stage stage, uint64_t start,
                         uint64_t count) {
    uint64_t now = wb_monotonic_ns();

    context->stats.stages[stage].count += count;
    context->stats.stages[stage].nanoseconds += now - start;
    return now;
}

struct wb_stopwatch wb_context_start_step(struct wb_context *context, enum wb_stage stage) {
    unsigned step = context->steps[stage]++;

    if (step < FULLY_TIMED_STEPS)
        return (struct wb_stopwatch){wb_monotonic_ns(), 1};
    if ((step - FULLY_TIMED_STEPS) % STEPS_PER_SAMPLE == STEPS_PER_SAMPLE / 2)
        return (struct wb_stopwatch){wb_monotonic_ns(), STEPS_PER_SAMPLE};
    return (struct wb_stopwatch){0};
}

uint64_t wb_context_end_step(struct wb_context *context, enum wb_stage stage,
                             struct wb_stopwatch *watch) {
    uint64_t now = watch->weight != 0 ? wb_monotonic_ns() : 0;
    uint64_t time = (now - watch->start) * watch->weight;

    context->stats.stages[stage].count++;
    context->stats.stages[stage].nanoseconds += time;
    watch->start = now;
    return time;
}

void wb_ring(int bell) {
    eventfd_write(bell, 1);
}

void wb_make_printable(char *text) {
    for (; *text != '\0'; text++)
        if (*text < ' ' || *text > '~')
            *text = '?';
}

void wb_context_tell(struct wb_context *context, enum wb_event_kind kind, const char *format, ...) {
    char text[WB_MESSAGE_SIZE];
    struct wb_event event = {kind, kind != WB_EVENT_RP_UP && kind != WB_EVENT_SWITCH, text};
    va_list arguments;

    if (context->config.on_event == NULL)
        return;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    wb_make_printable(text);
    context->config.on_event(context->config.user, &event);
}

static void add_change(struct wb_changes *changes, struct wb_buffer *list, const void *items,
                       size_t size) {
    size_t count =
        changes->prefixes.size / sizeof(struct wb_prefix) + changes->ases.size / sizeof(uint32_t);

    if (changes->all || size == 0)
        return;
    wb_put(list, items, size);
    changes->all = list->failed || count >= WB_MAX_CHANGES;
}

void wb_changes_add_prefix(struct wb_changes *changes, const struct wb_prefix *prefix) {
    add_change(changes, &changes->prefixes, prefix, sizeof *prefix);
}

void wb_changes_add_as(struct wb_changes *changes, uint32_t asn) {
    add_change(changes, &changes->ases, &asn, sizeof asn);
}

bool wb_changes_any(const struct wb_changes *changes) {
    return changes->all || changes->prefixes.size != 0 || changes->ases.size != 0;
}

void wb_changes_move(struct wb_changes *into, struct wb_changes *from) {
    into->all |= from->all;
    add_change(into, &into->prefixes, from->prefixes.bytes, from->prefixes.size);
    add_change(into, &into->ases, from->ases.bytes, from->ases.size);
    wb_changes_free(from);
}

void wb_changes_free(struct wb_changes *changes) {
    wb_buffer_free(&changes->prefixes);
    wb_buffer_free(&changes->ases);
    *changes = (struct wb_changes){0};
}

static int compare_prefixes(const void *a, const void *b) {
    return wb_prefix_compare(a, b);
}

static int compare_ases(const void *a, const void *b) {
    return WB_COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

/* Sorts the items, removes repeats, and returns how many are left. */
static size_t sort_unique(struct wb_buffer *list, size_t size,
                          int (*compare)(const void *, const void *)) {
    size_t count = list->size / size, kept = 1;

    if (count == 0)
        return 0;
    qsort(list->bytes, count, size, compare);
    for (size_t i = 1; i < count; i++)
        if (compare(list->bytes + i * size, list->bytes + (kept - 1) * size) != 0)
            memmove(list->bytes + kept++ * size, list->bytes + i * size, size);
    return kept;
}

void wb_context_tell_changes(struct wb_context *context) {
    struct wb_changes changes = context->changes;
    struct wb_change change = {.all = changes.all};

    if (!wb_changes_any(&changes))
        return;
    context->changes = (struct wb_changes){0};
    if (!changes.all) {
        change.prefix_count =
            sort_unique(&changes.prefixes, sizeof(struct wb_prefix), compare_prefixes);
        change.prefixes = (const void *)changes.prefixes.bytes;
        change.path_as_count = sort_unique(&changes.ases, sizeof(uint32_t), compare_ases);
        change.path_ases = (const void *)changes.ases.bytes;
    }
    if (context->config.on_change != NULL)
        context->config.on_change(context->config.user, &change);
    wb_changes_free(&changes);
}
