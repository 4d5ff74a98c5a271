#include "rp/walk/fault_log.h"

#include "base/log.h"

#include <stdio.h>

struct fault {
    uint64_t wording;
    unsigned run;
};

/* Digits are left out: a cause that quotes a duration or a serial is the same fault each time. */
static uint64_t wording_of(const char *rule, const char *cause) {
    char words[WB_ERROR_TEXT_SIZE];
    size_t size = 0;
    for (; *cause != '\0' && size < sizeof words; cause++) {
        if (*cause < '0' || *cause > '9')
            words[size++] = *cause;
    }
    return wb_hash(wb_cursor_of_text(rule)) ^ wb_hash(wb_cursor_of(words, size));
}

static void say(enum wb_log_level level, const char *object, const char *rule, const char *cause) {
    wb_log(level, "%s: %s%s%s", object, rule, *rule == '\0' ? "" : ": ", cause);
}

void wb_fault_log_note(struct wb_fault_log *log, const char *object, const char *rule,
                       const char *cause) {
    struct fault *fault = wb_map_get(&log->by_object, wb_cursor_of_text(object));
    uint64_t wording = wording_of(rule, cause);
    if (fault != NULL && fault->run == log->run)
        return;
    if (fault == NULL || fault->wording != wording)
        say(WB_LOG_WARNING, object, rule, cause);
    if (fault == NULL) {
        fault = WB_NEW(struct fault);
        if (!wb_map_put(&log->by_object, wb_cursor_of_text(object), fault))
            wb_out_of_memory();
    }
    *fault = (struct fault){wording, log->run};
}

void wb_fault_log_batch(struct wb_fault_log *log, const struct wb_batch *batch) {
    size_t unsaid = 0;
    for (uint32_t i = 0; i < batch->rejection_count; i++) {
        const struct wb_rejection *rejection = &batch->rejections[i];
        if (i < WB_MAX_WARNINGS_PER_POINT ||
            wb_map_get(&log->by_object, wb_cursor_of_text(rejection->uri)) != NULL) {
            wb_fault_log_note(log, rejection->uri, rejection->rule, rejection->cause);
        } else {
            say(WB_LOG_DEBUG, rejection->uri, rejection->rule, rejection->cause);
            unsaid++;
        }
    }
    if (unsaid != 0) {
        char cause[WB_CAUSE_SIZE];
        snprintf(cause, sizeof cause, "%zu more objects are refused; --log-level debug names them",
                 unsaid);
        wb_fault_log_note(log, batch->location, "", cause);
    }
}

static bool goes_on(struct wb_cursor object, void *value, void *user) {
    const struct wb_fault_log *log = user;
    struct fault *fault = value;
    if (fault->run == log->run)
        return true;
    wb_log(WB_LOG_WARNING, "%.*s: the fault has ended", (int)object.left, (const char *)object.at);
    free(fault);
    return false;
}

void wb_fault_log_settle(struct wb_fault_log *log) {
    wb_map_filter(&log->by_object, goes_on, log);
    log->run++;
}

void wb_fault_log_free(struct wb_fault_log *log) {
    wb_map_free(&log->by_object, free);
}
