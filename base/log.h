/* Messages for the operator, from any thread. Control characters are escaped, so text from a
 * repository or a peer cannot forge a line. libwaybill never logs. */
#pragma once

#include "base/error.h"

enum wb_log_level {
    WB_LOG_ERROR,
    WB_LOG_WARNING,
    WB_LOG_INFO,
    WB_LOG_DEBUG,
};

enum wb_log_target {
    WB_LOG_STDERR,
    WB_LOG_SYSLOG,
};

void wb_log_configure(enum wb_log_level level, enum wb_log_target target);
bool wb_log_enabled(enum wb_log_level level);
void wb_log(enum wb_log_level level, const char *format, ...) WB_PRINTF(2, 3);
void wb_log_error(enum wb_log_level level, const struct wb_error *err);

/* Rewrites one line of progress, if standard error is a terminal. The next message clears it. */
void wb_progress(const char *format, ...) WB_PRINTF(1, 2);
void wb_progress_end(void);
