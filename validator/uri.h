/* The URIs inside objects and TALs. */
#pragma once

#include "base/cursor.h"

enum {
    WB_URI_MOST = 2048
};

/* Whether the URI starts with "rsync://" or "https://", in any letter case. */
bool wb_uri_is_rsync(struct wb_cursor uri);
bool wb_uri_is_https(struct wb_cursor uri);
/* Why an rsync or HTTPS URI is unfit for use, as a phrase such as "has no host", or NULL. */
const char *wb_uri_flaw(struct wb_cursor uri);
/* What follows the last slash. */
struct wb_cursor wb_uri_file_name(struct wb_cursor uri);
