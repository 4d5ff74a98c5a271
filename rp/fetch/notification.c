#include "rp/fetch/notification.h"

#include "rp/fetch/uri.h"

#define RULE "RFC 8182 section 3.5.1.3"

enum {
    MAX_REMEMBERED_DELTAS = 500
};

struct reading {
    const char *uri;
    struct wb_notification *out;
};

static bool on_root(const struct wb_rrdp_version *version, void *user, struct wb_error *err) {
    (void)err;
    ((struct reading *)user)->out->version = *version;
    return true;
}

static bool on_link(const struct wb_rrdp_element *element, void *user, struct wb_error *err) {
    const struct reading *reading = user;
    struct wb_rrdp_link *link = &reading->out->snapshot;
    struct wb_fetch_uri parts;

    if (!wb_fetch_uri_parse(element->uri, &parts, err))
        return false;
    if (!wb_same_origin(element->uri, wb_cursor_of_text(reading->uri)))
        return wb_fail(err, WB_SAME_ORIGIN_RULE, "a link leads to another origin: %.*s",
                       (int)element->uri.left, element->uri.at);
    if (element->kind == WB_RRDP_DELTA_LINK)
        link = WB_PUSH(&reading->out->deltas);
    else if (link->uri != NULL)
        return wb_fail(err, RULE, "more than one snapshot");
    link->serial =
        element->kind == WB_RRDP_DELTA_LINK ? element->serial : reading->out->version.serial;
    link->uri = wb_format("%.*s", (int)element->uri.left, element->uri.at);
    memcpy(link->hash, element->hash, WB_SHA256_SIZE);
    return true;
}

static int newest_first(const void *a, const void *b) {
    return WB_COMPARE(((const struct wb_rrdp_link *)b)->serial,
                      ((const struct wb_rrdp_link *)a)->serial);
}

bool wb_notification_parse(struct wb_cursor xml, const char *uri, struct wb_notification *out,
                           struct wb_error *err) {
    struct reading reading = {uri, out};
    struct wb_rrdp_parser *parser = wb_rrdp_parser_new(
        WB_RRDP_NOTIFICATION, 0, (struct wb_rrdp_handler){on_root, on_link, &reading});
    bool parsed = wb_rrdp_parser_add(parser, xml, err) && wb_rrdp_parser_finish(parser, err);

    wb_rrdp_parser_free(parser);
    if (out->deltas.count > 1)
        qsort(out->deltas.items, out->deltas.count, sizeof *out->deltas.items, newest_first);
    return parsed && (out->snapshot.uri != NULL || wb_fail(err, RULE, "no snapshot"));
}

void wb_notification_free(struct wb_notification *notification) {
    for (size_t i = 0; i < notification->deltas.count; i++)
        free(notification->deltas.items[i].uri);
    free(notification->deltas.items);
    free(notification->snapshot.uri);
    *notification = (struct wb_notification){0};
}

static void put_text(struct wb_buffer *out, const char *text) {
    wb_put_u16(out, (uint16_t)strlen(text));
    wb_put_text(out, text);
}

static bool take_text(struct wb_cursor *in, char *zeroed, size_t size) {
    struct wb_cursor text;
    return wb_take_sized16(in, &text) && text.left < size && wb_take_copy(&text, zeroed, text.left);
}

void wb_notification_remember(const struct wb_notification *notification, struct wb_buffer *out) {
    put_text(out, notification->version.session);
    wb_put_u64(out, notification->version.serial);
    put_text(out, notification->condition.tag);
    put_text(out, notification->condition.date);
    for (size_t i = 0; i < WB_MIN(notification->deltas.count, MAX_REMEMBERED_DELTAS); i++) {
        wb_put_u64(out, notification->deltas.items[i].serial);
        wb_put(out, notification->deltas.items[i].hash, WB_SHA256_SIZE);
    }
    if (out->failed)
        wb_out_of_memory();
}

void wb_notification_recall(struct wb_cursor state, struct wb_notification *out) {
    struct wb_rrdp_link link = {0};

    *out = (struct wb_notification){0};
    if (!take_text(&state, out->version.session, sizeof out->version.session) ||
        !wb_take_u64(&state, &out->version.serial) ||
        !take_text(&state, out->condition.tag, sizeof out->condition.tag) ||
        !take_text(&state, out->condition.date, sizeof out->condition.date)) {
        *out = (struct wb_notification){0};
        return;
    }
    while (wb_take_u64(&state, &link.serial) && wb_take_copy(&state, link.hash, WB_SHA256_SIZE))
        *WB_PUSH(&out->deltas) = link;
}

static bool history_differs(const struct wb_notification *last,
                            const struct wb_notification *next) {
    for (size_t i = 0, j = 0; i < last->deltas.count && j < next->deltas.count;) {
        const struct wb_rrdp_link *old = &last->deltas.items[i], *new = &next->deltas.items[j];
        if (old->serial == new->serial && memcmp(old->hash, new->hash, WB_SHA256_SIZE) != 0)
            return true;
        i += old->serial >= new->serial;
        j += new->serial >= old->serial;
    }
    return false;
}

const char *wb_notification_plan(const struct wb_notification *last,
                                 const struct wb_notification *next, uint64_t max_deltas,
                                 size_t *count) {
    uint64_t needed = next->version.serial - last->version.serial;

    *count = 0;
    if (last->version.session[0] == '\0')
        return "there is no stored copy";
    if (strcmp(last->version.session, next->version.session) != 0)
        return "the session has changed";
    if (next->version.serial < last->version.serial)
        return "the serial has gone back";
    if (history_differs(last, next))
        return "RFC 9697 section 3: an earlier delta has been rewritten";
    if (needed > max_deltas)
        return "more deltas are needed than --max-deltas";
    for (size_t i = 0; i < needed; i++)
        if (i >= next->deltas.count || next->deltas.items[i].serial != next->version.serial - i)
            return "the deltas do not lead from the stored serial to the new one";
    *count = (size_t)needed;
    return NULL;
}
