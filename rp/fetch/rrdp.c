/* Synchronising with an RRDP repository (RFC 8182 section 3.4). */
#include "base/log.h"
#include "rp/fetch/attempt.h"
#include "rp/fetch/notification.h"

#include <inttypes.h>

struct sync {
    struct wb_attempt *attempt;
    struct wb_repository_info base;
    struct wb_notification last, next;
    struct wb_update *update;
    uint64_t received; /* For the update in hand. */

    /* The snapshot or delta in hand. */
    const struct wb_rrdp_link *link;
    const char *rule;
    struct wb_rrdp_parser *parser;
    struct wb_sha256 hash;
};

static bool on_root(const struct wb_rrdp_version *version, void *user, struct wb_error *err) {
    const struct sync *sync = user;

    if (strcmp(version->session, sync->next.version.session) != 0)
        return wb_fail(err, sync->rule, "its session is not the notification's");
    return version->serial == sync->link->serial ||
           wb_fail(err, sync->rule, "its serial is %" PRIu64 ", not %" PRIu64, version->serial,
                   sync->link->serial);
}

static bool on_element(const struct wb_rrdp_element *element, void *user, struct wb_error *err) {
    struct sync *sync = user;
    bool admitted = wb_attempt_admits(sync->attempt, element->uri, element->too_large);

    if (admitted && element->kind == WB_RRDP_PUBLISH)
        return wb_update_publish(sync->update, element->uri, element->content, element->hash, 0,
                                 err);
    /* What an oversized object replaces is gone all the same. */
    if (admitted || (element->too_large && element->hash != NULL))
        return wb_update_withdraw(sync->update, element->uri, element->hash, err);
    return true;
}

static bool take_piece(struct wb_cursor piece, void *user, struct wb_error *err) {
    struct sync *sync = user;
    uint64_t most = sync->attempt->settings->max_repository_size;

    sync->received += piece.left;
    if (sync->received > most)
        return wb_fail(err, "--max-repository-size", "the deltas pass %" PRIu64 " bytes", most);
    wb_sha256_add(&sync->hash, piece);
    return wb_rrdp_parser_add(sync->parser, piece, err);
}

static bool check_hash(struct sync *sync) {
    uint8_t digest[WB_SHA256_SIZE];

    wb_sha256_finish(&sync->hash, digest);
    return memcmp(digest, sync->link->hash, sizeof digest) == 0 ||
           wb_fail(&sync->attempt->error, sync->rule, "its hash is not the notification's");
}

static bool fetch_file(struct sync *sync, enum wb_rrdp_file file, const struct wb_rrdp_link *link) {
    struct wb_attempt *attempt = sync->attempt;
    struct wb_error *err = &attempt->error;
    struct wb_get get = {
        .url = link->uri,
        .most_bytes = attempt->settings->max_repository_size,
        .limit_setting = "--max-repository-size",
        .take = take_piece,
        .user = sync,
    };

    sync->link = link;
    sync->rule = file == WB_RRDP_DELTA ? "RFC 8182 section 3.4.2" : "RFC 8182 section 3.4.3";
    sync->parser = wb_rrdp_parser_new(file, attempt->settings->max_object_size,
                                      (struct wb_rrdp_handler){on_root, on_element, sync});
    wb_sha256_start(&sync->hash);
    bool done = wb_web_get(attempt->session, &get, &attempt->deadline, err) == WB_GET_DONE &&
                check_hash(sync) && wb_rrdp_parser_finish(sync->parser, err);
    wb_rrdp_parser_free(sync->parser);
    attempt->store_failed = wb_update_failed(sync->update);
    return done || wb_fail(err, err->rule, "%s %" PRIu64 ": %s",
                           file == WB_RRDP_DELTA ? "delta" : "snapshot", link->serial, err->cause);
}

/* Applies the snapshot, or else the newest `delta_count` deltas, and remembers `outcome`. */
static bool apply(struct sync *sync, enum wb_update_kind kind, size_t delta_count,
                  const struct wb_notification *outcome) {
    struct wb_buffer state = {0};
    bool done = true;

    sync->update = wb_attempt_begin(sync->attempt, &sync->base, kind);
    sync->received = 0;
    if (kind == WB_UPDATE_WHOLE)
        done = fetch_file(sync, WB_RRDP_SNAPSHOT, &sync->next.snapshot);
    for (size_t left = delta_count; done && left != 0; left--)
        done = fetch_file(sync, WB_RRDP_DELTA, &sync->next.deltas.items[left - 1]);
    wb_notification_remember(outcome, &state);
    done = done && wb_attempt_commit(sync->attempt, sync->update, wb_buffer_cursor(&state));
    wb_buffer_free(&state);
    wb_update_free(sync->update);
    return done;
}

/* Usually a cache in front of the server lags. If it lasts, the server has been restored from a
 * backup, and its snapshot is better than a copy that only grows stale. */
static bool check_serial(const struct sync *sync) {
    const struct wb_rrdp_version *last = &sync->last.version, *next = &sync->next.version;

    return next->serial >= last->serial || strcmp(next->session, last->session) != 0 ||
           !wb_copy_will_do(sync->attempt->settings, sync->base.last_success) ||
           wb_fail(&sync->attempt->error, "RFC 8182 section 3.4.3",
                   "the serial has gone back from %" PRIu64 " to %" PRIu64, last->serial,
                   next->serial);
}

static bool snapshot_may_help(const struct wb_attempt *attempt) {
    return !attempt->store_failed && !attempt->overtaken &&
           wb_deadline_check(&attempt->deadline, NULL) &&
           (attempt->error.rule == NULL || strcmp(attempt->error.rule, WB_SAME_ORIGIN_RULE) != 0);
}

static bool catch_up(struct sync *sync) {
    struct wb_attempt *attempt = sync->attempt;
    char text[WB_ERROR_TEXT_SIZE];
    size_t count;
    const char *reason =
        wb_notification_plan(&sync->last, &sync->next, attempt->settings->max_deltas, &count);

    if (reason == NULL) {
        if (apply(sync, WB_UPDATE_CHANGES, count, &sync->next)) {
            attempt->used_deltas = count != 0;
            return true;
        }
        if (!snapshot_may_help(attempt))
            return false;
        reason = wb_error_text(&attempt->error, text);
    }
    if (!apply(sync, WB_UPDATE_WHOLE, 0, &sync->next))
        return false;
    wb_log(sync->base.stored.id == 0 ? WB_LOG_DEBUG : WB_LOG_WARNING, "%s: took the snapshot: %s",
           attempt->uri, reason);
    return true;
}

static bool poll_repository(struct sync *sync) {
    struct wb_attempt *attempt = sync->attempt;
    struct wb_buffer xml = {0};
    struct wb_get get = {
        .url = attempt->uri,
        .most_bytes = WB_MAX_NOTIFICATION_SIZE,
        .condition = &sync->next.condition,
        .take = wb_take_into_buffer,
        .user = &xml,
    };

    sync->next.condition = sync->last.condition;
    enum wb_get_result result =
        wb_web_get(attempt->session, &get, &attempt->deadline, &attempt->error);
    bool is_new =
        result == WB_GET_DONE &&
        wb_notification_parse(wb_buffer_cursor(&xml), attempt->uri, &sync->next, &attempt->error);
    wb_buffer_free(&xml);
    if (result == WB_GET_UNCHANGED)
        return apply(sync, WB_UPDATE_CHANGES, 0, &sync->last);
    return is_new && check_serial(sync) && catch_up(sync);
}

bool wb_rrdp_update(struct wb_attempt *attempt) {
    struct sync sync = {attempt};
    struct wb_reader *reader = wb_reader_begin(attempt->store);

    wb_reader_repository_info(reader, attempt->uri, &sync.base);
    wb_notification_recall(sync.base.state, &sync.last);
    wb_reader_end(reader);
    bool done = poll_repository(&sync);
    wb_notification_free(&sync.last);
    wb_notification_free(&sync.next);
    return done;
}
