#include "base/log.h"

#include "base/encoding.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <syslog.h>
#include <unistd.h>

enum {
    MAX_MESSAGE_SIZE = 4096
};

static const struct {
    const char *label;
    int priority;
} levels[] = {
    [WB_LOG_ERROR] = {"error: ", LOG_ERR},
    [WB_LOG_WARNING] = {"warning: ", LOG_WARNING},
    [WB_LOG_INFO] = {"", LOG_INFO},
    [WB_LOG_DEBUG] = {"debug: ", LOG_DEBUG},
};

static _Atomic enum wb_log_level threshold = WB_LOG_INFO;
static _Atomic enum wb_log_target destination = WB_LOG_STDERR;
static pthread_mutex_t terminal = PTHREAD_MUTEX_INITIALIZER;
static bool progress_is_shown;

void wb_log_configure(enum wb_log_level level, enum wb_log_target target) {
    if (target == WB_LOG_SYSLOG)
        openlog("waybill", LOG_PID | LOG_NDELAY, LOG_DAEMON);
    threshold = level;
    destination = target;
}

bool wb_log_enabled(enum wb_log_level level) {
    return level <= threshold;
}

static void show(const char *label, const char *text, bool is_progress) {
    pthread_mutex_lock(&terminal);
    fprintf(stderr, "%s%s%s", progress_is_shown ? "\r\033[K" : "", label, text);
    progress_is_shown = is_progress;
    pthread_mutex_unlock(&terminal);
}

WB_PRINTF(3, 0)
static void emit(enum wb_log_level level, bool is_progress, const char *format, va_list values) {
    char message[MAX_MESSAGE_SIZE];
    struct wb_buffer line = {0};

    vsnprintf(message, sizeof message, format, values);
    wb_put_printable(&line, wb_cursor_of_text(message));
    if (destination == WB_LOG_SYSLOG && !is_progress) {
        syslog(levels[level].priority, "%s", wb_buffer_text(&line));
    } else {
        wb_put_text(&line, is_progress ? "" : "\n");
        show(levels[level].label, wb_buffer_text(&line), is_progress);
    }
    wb_buffer_free(&line);
}

void wb_log(enum wb_log_level level, const char *format, ...) {
    if (!wb_log_enabled(level))
        return;
    va_list values;
    va_start(values, format);
    emit(level, false, format, values);
    va_end(values);
}

void wb_log_error(enum wb_log_level level, const struct wb_error *err) {
    char text[WB_ERROR_TEXT_SIZE];
    wb_log(level, "%s", wb_error_text(err, text));
}

void wb_progress(const char *format, ...) {
    if (!isatty(STDERR_FILENO) || !wb_log_enabled(WB_LOG_INFO))
        return;
    va_list values;
    va_start(values, format);
    emit(WB_LOG_INFO, true, format, values);
    va_end(values);
}

void wb_progress_end(void) {
    show("", "", false);
}
