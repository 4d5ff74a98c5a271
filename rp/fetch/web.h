/* Blocking GET requests through libcurl, under our own limits and rules for redirects. */
#pragma once

#include "base/cursor.h"
#include "rp/fetch/deadline.h"
#include "rp/fetch/settings.h"

/* The trusted certificates, loaded once and when first needed. Any thread may use it. */
struct wb_web;
/* Borrows the settings. */
struct wb_web *wb_web_new(const struct wb_fetch_settings *settings, struct wb_error *err);
void wb_web_free(struct wb_web *web); /* Accepts NULL. */

/* A connection and a TLS session that last from one request to the next. One thread at a time. */
struct wb_web_session;
struct wb_web_session *wb_web_session_new(struct wb_web *web);
void wb_web_session_free(struct wb_web_session *session); /* Accepts NULL. */

enum {
    WB_CONDITION_SIZE = 200
};

/* What makes a request conditional: a reply's ETag and Last-Modified. Either may be "". */
struct wb_condition {
    char tag[WB_CONDITION_SIZE], date[WB_CONDITION_SIZE];
};

#define WB_SAME_ORIGIN_RULE "RFC 9674 section 3.2"

enum wb_redirects {
    WB_REDIRECT_SAME_ORIGIN,
    WB_REDIRECT_ANY_ORIGIN, /* But never from https to http. */
};

struct wb_get {
    const char *url;
    enum wb_redirects redirects;
    uint64_t most_bytes;       /* Of the body, once inflated. */
    const char *limit_setting; /* What sets that. May be NULL. */
    struct wb_condition
        *condition; /* Sent, and replaced when a whole body has come. May be NULL. */
    /* Takes each piece of the body of a 200 reply. Returning false fails the request. */
    bool (*take)(struct wb_cursor piece, void *user, struct wb_error *err);
    void *user;
};

enum wb_get_result {
    WB_GET_FAILED,
    WB_GET_UNCHANGED,
    WB_GET_DONE,
};

enum wb_get_result wb_web_get(struct wb_web_session *session, const struct wb_get *get,
                              const struct wb_deadline *deadline, struct wb_error *err);

/* A `take` whose `user` is a struct wb_buffer. */
bool wb_take_into_buffer(struct wb_cursor piece, void *buffer, struct wb_error *err);
