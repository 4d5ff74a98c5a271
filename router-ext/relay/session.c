#include "router-ext/relay/session.h"

#include <inttypes.h>
#include <stdio.h>

bool wb_log_limit_allows(struct wb_log_limit *limit, enum wb_log_level level) {
    if (!wb_log_enabled(level))
        return false;
    if (limit->spent == WB_LOG_BURST) {
        limit->suppressed++;
        return false;
    }
    limit->spent++;
    return true;
}

void wb_log_limit_tick(struct wb_log_limit *limit, const char *name) {
    limit->spent -= WB_MIN(limit->spent, (unsigned)WB_LOG_LINES_PER_SECOND);
    if (limit->suppressed != 0)
        wb_log(WB_LOG_WARNING, "%s: %" PRIu64 " more messages were not logged", name,
               limit->suppressed);
    limit->suppressed = 0;
}

static bool sends_attribute(const struct wb_session_settings *settings) {
    return settings->attach || settings->paths.signs || settings->paths.carries;
}

static void warn_about_type(const struct wb_session *session) {
    if (!sends_attribute(&session->settings))
        return;
    if (session->settings.attribute_type == WB_DEFAULT_ATTRIBUTE_TYPE)
        wb_session_log(session, WB_LOG_WARNING,
                       "attribute type 255 resets the sessions of old FRR and of FRR built with "
                       "its VNC attribute, and OpenBGPD strips it: attach only towards a "
                       "neighbour that runs Waybill, or agree on another --attribute-type");
    else if (session->settings.attribute_type == WB_DEFAULT_ATTRIBUTE_TYPE - 1)
        wb_session_log(session, WB_LOG_WARNING,
                       "BIRD 2.0 loses routes with a large attribute of type 254");
}

struct wb_session *wb_session_new(const struct wb_session_settings *settings) {
    struct wb_session *session = WB_NEW(struct wb_session);
    session->settings = *settings;
    session->settings.name = wb_copy_text(settings->name);
    warn_about_type(session);
    return session;
}

bool wb_session_adopt(struct wb_session *session, const struct wb_session_settings *settings) {
    struct wb_session_settings old = session->settings;

    session->settings = *settings;
    session->settings.name = old.name;
    if (!sends_attribute(&old))
        warn_about_type(session);
    return old.on_invalid != settings->on_invalid || old.role != settings->role ||
           !wb_path_settings_judge_alike(&old.paths, &settings->paths);
}

void wb_session_free(struct wb_session *session) {
    free(session->settings.name);
    free(session);
}

void wb_session_log(const struct wb_session *session, enum wb_log_level level, const char *format,
                    ...) {
    struct wb_buffer text = {0};
    va_list arguments;

    va_start(arguments, format);
    wb_put_vformat(&text, format, arguments);
    va_end(arguments);
    wb_log(level, "%s: %s", session->settings.name, wb_buffer_text(&text));
    wb_buffer_free(&text);
}

void wb_session_log_failure(struct wb_session *session, const char *format, ...) {
    char text[sizeof session->last_error];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    wb_session_log(session, strcmp(text, session->last_error) == 0 ? WB_LOG_DEBUG : WB_LOG_WARNING,
                   "%s", text);
    memcpy(session->last_error, text, strlen(text) + 1);
}
