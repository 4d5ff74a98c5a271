/* The relay's settings, as written and as checked. */
#pragma once

#include "base/alloc.h"
#include "base/net.h"
#include "base/prefix.h"
#include "router-ext/options.h"
#include "router-ext/relay/path_settings.h"

/* The two ends of a relayed session. */
enum wb_side {
    WB_SPEAKER,
    WB_NEIGHBOR,
    WB_SIDES,
};

/* "speaker" and "neighbor", as in the options. */
extern const char *const wb_side_names[WB_SIDES];

static inline enum wb_side wb_other_side(enum wb_side side) {
    return side == WB_SPEAKER ? WB_NEIGHBOR : WB_SPEAKER;
}

enum wb_on_invalid {
    WB_ON_INVALID_DROP,
    WB_ON_INVALID_MARK,
};

enum {
    WB_MAX_ALLOWED = 16,
    WB_MAX_MD5_KEY = 80, /* Linux's limit. */
};

struct wb_session_options {
    struct {
        const char *listen, *address, *source;
        struct wb_text_list allow;
    } sides[WB_SIDES];
    const char *md5_key_file;
    uint64_t ttl_security;
    bool attach;
    uint64_t attribute_type;
    enum wb_on_invalid on_invalid;
    enum wb_role role;
    uint64_t confederation;
    uint64_t table_limit;
    struct wb_path_options paths;
};

struct wb_relay_options {
    struct wb_router_options router;
    struct wb_session_options session;
    uint64_t attach_timeout;
    struct wb_text_list http;
    const char *user;
};

/* For a command whose settings are a struct wb_relay_options. */
extern const struct wb_option_group wb_relay_option_groups[];
extern const char *const wb_on_invalid_names[];
extern const char *const wb_role_names[];

/* How one end is reached. An address of size 0 was not given. Unused bytes are zero. */
struct wb_side_settings {
    struct wb_address listen, address, source;
    struct wb_prefix allowed[WB_MAX_ALLOWED]; /* Who may connect to `listen`. */
    size_t allowed_count;
    uint8_t md5_key[WB_MAX_MD5_KEY];
    size_t md5_key_size;
    unsigned most_hops; /* 0 without TTL security. */
};

struct wb_session_settings {
    char *name;
    struct wb_side_settings sides[WB_SIDES];
    uint8_t attribute_type;
    uint32_t confederation;
    /* These can change under a live session. */
    bool attach;
    enum wb_on_invalid on_invalid;
    enum wb_role role;
    size_t table_limit;            /* Bytes. */
    struct wb_path_settings paths; /* The relay's settings hold its keys. */
};

struct wb_relay_settings {
    WB_ARRAY(struct wb_session_settings) sessions;
    struct wb_router_config router; /* Borrows from the invocation. */
};

/* On failure there is nothing to free. */
bool wb_relay_settings_read(const struct wb_invocation *call, struct wb_relay_settings *out,
                            struct wb_error *err);
void wb_relay_settings_free(struct wb_relay_settings *settings);
/* Whether a session that runs under `old` can go on under `new`. */
bool wb_session_settings_agree(const struct wb_session_settings *old,
                               const struct wb_session_settings *new);
