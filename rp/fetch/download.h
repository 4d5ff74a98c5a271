/* Follows one http or https URL with conditional requests, under the fetch settings' proxy,
 * certificates, timeouts and --max-repository-size. Redirects may lead to any host, but never from
 * https to http. */
#pragma once

#include "base/buffer.h"
#include "rp/fetch/settings.h"

struct wb_download;

enum wb_download_result {
    WB_DOWNLOAD_FAILED,
    WB_DOWNLOAD_UNCHANGED,
    WB_DOWNLOAD_NEW,
};

/* Whether `text` starts with "http://" or "https://". */
bool wb_is_url(const char *text);

/* Copies both arguments. */
struct wb_download *wb_download_new(const char *url, const struct wb_fetch_settings *settings,
                                    struct wb_error *err);
/* Blocks. If the result is new, the body has been appended to `body`. */
enum wb_download_result wb_download_run(struct wb_download *download, struct wb_buffer *body,
                                        struct wb_error *err);
/* Makes the next request unconditional, as after a body that could not be used. */
void wb_download_forget(struct wb_download *download);
/* Makes this and every later run fail promptly. Safe from any thread and from a signal handler. */
void wb_download_cancel(struct wb_download *download);
void wb_download_free(struct wb_download *download); /* Accepts NULL. */
