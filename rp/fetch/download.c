#include "rp/fetch/download.h"

#include "base/alloc.h"
#include "base/text.h"
#include "rp/fetch/web.h"

struct wb_download {
    char *url;
    struct wb_fetch_settings settings;
    struct wb_cancel cancel;
    struct wb_web *web;
    struct wb_web_session *session;
    struct wb_condition condition;
};

bool wb_is_url(const char *text) {
    struct wb_cursor rest = wb_cursor_of_text(text);
    return wb_take_word(&rest, "http://") || wb_take_word(&rest, "https://");
}

struct wb_download *wb_download_new(const char *url, const struct wb_fetch_settings *settings,
                                    struct wb_error *err) {
    struct wb_download *download = WB_NEW(struct wb_download);

    download->url = wb_copy_text(url);
    download->settings = wb_fetch_settings_copy(settings);
    if (wb_cancel_init(&download->cancel, err))
        download->web = wb_web_new(&download->settings, err);
    if (download->web == NULL) {
        wb_download_free(download);
        return NULL;
    }
    download->session = wb_web_session_new(download->web);
    return download;
}

enum wb_download_result wb_download_run(struct wb_download *download, struct wb_buffer *body,
                                        struct wb_error *err) {
    struct wb_deadline deadline =
        wb_deadline_in(&download->cancel, "--fetch-timeout", download->settings.fetch_timeout);
    struct wb_get get = {
        .url = download->url,
        .redirects = WB_REDIRECT_ANY_ORIGIN,
        .most_bytes = download->settings.max_repository_size,
        .limit_setting = "--max-repository-size",
        .condition = &download->condition,
        .take = wb_take_into_buffer,
        .user = body,
    };
    size_t size_before = body->size;
    enum wb_get_result result = wb_web_get(download->session, &get, &deadline, err);

    if (result == WB_GET_DONE)
        return WB_DOWNLOAD_NEW;
    body->size = size_before;
    return result == WB_GET_UNCHANGED ? WB_DOWNLOAD_UNCHANGED : WB_DOWNLOAD_FAILED;
}

void wb_download_forget(struct wb_download *download) {
    download->condition = (struct wb_condition){0};
}

void wb_download_cancel(struct wb_download *download) {
    wb_cancel_request(&download->cancel);
}

void wb_download_free(struct wb_download *download) {
    if (download == NULL)
        return;
    wb_web_session_free(download->session);
    wb_web_free(download->web);
    wb_cancel_destroy(&download->cancel);
    wb_fetch_settings_free(&download->settings);
    free(download->url);
    free(download);
}
