/* A configured BGP session. It outlives its connections, and has their counters and their log. */
#pragma once

#include "base/log.h"
#include "router-ext/relay/settings.h"

enum {
    WB_ORIGIN_STATES = WB_ORIGIN_UNVERIFIED + 1,
    WB_ATTACHMENT_FORMS = WB_ATTACHMENT_BY_HASH + 1,
    WB_LOG_BURST = 100,
    WB_LOG_LINES_PER_SECOND = 10,
};

/* Lets through a burst of messages and then a trickle, and counts the rest. Full when zeroed. */
struct wb_log_limit {
    unsigned spent;
    uint64_t suppressed;
};

bool wb_log_limit_allows(struct wb_log_limit *limit, enum wb_log_level level);
/* Call it once a second. It reports what was suppressed. */
void wb_log_limit_tick(struct wb_log_limit *limit, const char *name);

struct wb_session_counters {
    uint64_t established;
    uint64_t updates[WB_SIDES], malformed[WB_SIDES]; /* By their sender. */
    uint64_t judged[WB_ORIGIN_STATES], invalid_paths;
    uint64_t dropped, restored;
    uint64_t attachments_used, attachments_unusable;
    uint64_t attached[WB_ATTACHMENT_FORMS];
    uint64_t signed_paths[WB_SIGNED_UNSIGNED + 1];
    uint64_t paths_sent[2]; /* Unsigned, and signed. */
    uint64_t keepalives_made;
};

struct wb_session {
    struct wb_session_settings settings; /* It owns the name. */
    struct wb_session_counters counters;
    struct wb_log_limit route_log;
    char last_error[WB_CAUSE_SIZE]; /* Why its last connection ended; "" once it is up. */
};

struct wb_session *wb_session_new(const struct wb_session_settings *settings);
/* Takes over the settings that can change under a live session. True if that affects verdicts. */
bool wb_session_adopt(struct wb_session *session, const struct wb_session_settings *settings);
void wb_session_free(struct wb_session *session);

void wb_session_log(const struct wb_session *session, enum wb_log_level level, const char *format,
                    ...) WB_PRINTF(3, 4);
/* Logs why a connection ended, unless the last one failed in the same way. */
void wb_session_log_failure(struct wb_session *session, const char *format, ...) WB_PRINTF(2, 3);
