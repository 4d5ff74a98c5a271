#include "rp/fetch/uri.h"

#include "base/alloc.h"
#include "base/text.h"

#include <ctype.h>
#include <strings.h>

#define RULE "RFC 3986"

enum {
    MAX_HOST_SIZE = 253
};

static bool is_plain(struct wb_cursor text) {
    uint8_t odd = 0;
    for (size_t i = 0; i < text.left; i++)
        odd |=
            (text.at[i] <= ' ') | (text.at[i] > '~') | (text.at[i] == '\\') | (text.at[i] == '#');
    return odd == 0;
}

static bool is_name(struct wb_cursor host) {
    for (size_t i = 0; i < host.left; i++)
        if (!isalnum(host.at[i]) && (i == 0 || strchr("-._", host.at[i]) == NULL))
            return false;
    return host.left != 0 && host.left <= MAX_HOST_SIZE;
}

/* Takes "[...]" or a name. */
static bool take_host(struct wb_cursor *authority, struct wb_cursor *host) {
    bool bracketed = authority->left != 0 && authority->at[0] == '[';
    size_t size = 0;

    while (size < authority->left && authority->at[size] != (bracketed ? ']' : ':'))
        size++;
    if (!bracketed)
        return wb_take(authority, size, host) && is_name(*host);
    for (size_t i = 1; i < size; i++)
        if (!isxdigit(authority->at[i]) && authority->at[i] != ':' && authority->at[i] != '.')
            return false;
    return size > 2 && size <= MAX_HOST_SIZE && wb_take(authority, size + 1, host);
}

static bool parse_authority(struct wb_fetch_uri *uri, struct wb_error *err) {
    struct wb_cursor rest = uri->authority;
    uint64_t port = uri->scheme == WB_FETCH_HTTPS ? 443 : 873;

    if (rest.left != 0 && memchr(rest.at, '@', rest.left) != NULL)
        return wb_fail(err, RULE, "the URI has a user name");
    if (!take_host(&rest, &uri->host))
        return wb_fail(err, RULE, "the URI has no proper host");
    if (rest.left != 0 &&
        (!wb_take_word(&rest, ":") || !wb_decimal_parse(rest, UINT16_MAX, &port) || port == 0))
        return wb_fail(err, RULE, "the URI has no proper port");
    uri->port = (uint16_t)port;
    return true;
}

static bool check_path(const struct wb_fetch_uri *uri, struct wb_error *err) {
    struct wb_cursor rest = uri->path, segment;

    while (wb_take_until(&rest, '/', &segment)) {
        if (segment.left <= 2 && (wb_text_is(segment, ".") || wb_text_is(segment, "..")))
            return wb_fail(err, RULE, "the URI has a \".\" or \"..\" segment");
        if (segment.left == 0 && uri->scheme == WB_FETCH_RSYNC)
            return wb_fail(err, RULE, "the URI has an empty segment");
    }
    return true;
}

bool wb_fetch_uri_parse(struct wb_cursor text, struct wb_fetch_uri *out, struct wb_error *err) {
    *out = (struct wb_fetch_uri){0};
    if (text.left > WB_MAX_FETCH_URI_SIZE)
        return wb_fail(err, NULL, "the URI is longer than %d bytes", WB_MAX_FETCH_URI_SIZE);
    if (!is_plain(text))
        return wb_fail(err, RULE, "the URI has a character that is not allowed");
    if (wb_take_word(&text, "rsync://"))
        out->scheme = WB_FETCH_RSYNC;
    else if (!wb_take_word(&text, "https://"))
        return wb_fail(err, NULL, "the URI is neither https nor rsync");
    wb_take_until(&text, '/', &out->authority);
    out->path = text;
    return parse_authority(out, err) && check_path(out, err);
}

bool wb_same_origin(struct wb_cursor a, struct wb_cursor b) {
    struct wb_fetch_uri one, other;

    return wb_fetch_uri_parse(a, &one, NULL) && wb_fetch_uri_parse(b, &other, NULL) &&
           one.scheme == other.scheme && one.port == other.port &&
           one.host.left == other.host.left &&
           strncasecmp((const char *)one.host.at, (const char *)other.host.at, one.host.left) == 0;
}

bool wb_is_object_uri(struct wb_cursor text) {
    struct wb_fetch_uri uri;
    return wb_fetch_uri_parse(text, &uri, NULL) && uri.scheme == WB_FETCH_RSYNC &&
           uri.path.left != 0 && uri.path.at[uri.path.left - 1] != '/';
}

char *wb_rsync_module(struct wb_cursor text, struct wb_error *err) {
    struct wb_fetch_uri uri;
    struct wb_cursor module;

    if (!wb_fetch_uri_parse(text, &uri, err))
        return NULL;
    if (uri.scheme != WB_FETCH_RSYNC || !wb_take_until(&uri.path, '/', &module)) {
        wb_error_set(err, "RFC 5781 section 2", "the URI names no rsync module");
        return NULL;
    }
    char *name = wb_format("rsync://%.*s/%.*s/", (int)uri.authority.left, uri.authority.at,
                           (int)module.left, module.at);
    for (char *letter = name + strlen("rsync://"); *letter != '/'; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return name;
}
