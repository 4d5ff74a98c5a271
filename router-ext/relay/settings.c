#include "router-ext/relay/settings.h"

#include "base/file.h"
#include "base/text.h"
#include "base/transport/listen.h"
#include "router-ext/lib/path_keys.h"
#include "router-ext/relay/tcp.h"

enum {
    MAX_KEY_FILE_SIZE = 4096,
    LOWEST_ATTRIBUTE_TYPE = 42, /* Those below have meanings that speakers act on. */
    ATTR_SET = 128,
};

const char *const wb_side_names[WB_SIDES] = {"speaker", "neighbor"};
const char *const wb_on_invalid_names[] = {"drop", "mark", NULL};
const char *const wb_role_names[] = {
    "none", "customer", "peer", "provider", "route-server", "route-server-client", NULL};

#define FIELD(name) offsetof(struct wb_session_options, name)

static const struct wb_option connection_options[] = {
    {"speaker-listen", WB_OPTION_TEXT, FIELD(sides[WB_SPEAKER].listen), "ADDR",
     "where the local speaker connects, to be relayed to --neighbor"},
    {"neighbor", WB_OPTION_TEXT, FIELD(sides[WB_NEIGHBOR].address), "ADDR",
     "where the neighbour listens"},
    {"neighbor-listen", WB_OPTION_TEXT, FIELD(sides[WB_NEIGHBOR].listen), "ADDR",
     "where the neighbour connects, to be relayed to --speaker"},
    {"speaker", WB_OPTION_TEXT, FIELD(sides[WB_SPEAKER].address), "ADDR",
     "where the local speaker listens"},
    {"speaker-allow", WB_OPTION_LIST, FIELD(sides[WB_SPEAKER].allow), "IP[/LENGTH]",
     "who may connect as the speaker; else the host of --speaker, else loopback"},
    {"neighbor-allow", WB_OPTION_LIST, FIELD(sides[WB_NEIGHBOR].allow), "IP[/LENGTH]",
     "who may connect as the neighbour; else the host of --neighbor, else loopback"},
    {"speaker-source", WB_OPTION_TEXT, FIELD(sides[WB_SPEAKER].source), "IP",
     "connect to the speaker from this address; else the host of --speaker-listen"},
    {"neighbor-source", WB_OPTION_TEXT, FIELD(sides[WB_NEIGHBOR].source), "IP",
     "connect to the neighbour from this address; else the host of --neighbor-listen"},
    {"md5-key-file", WB_OPTION_TEXT, FIELD(md5_key_file), "FILE",
     "use TCP-MD5 with the neighbour, under the password in this file"},
    {"ttl-security", WB_OPTION_NUMBER, FIELD(ttl_security), "HOPS",
     "refuse packets from a neighbour that is more hops away; 0 is off", "0", 0, 254},
    {0},
};

static const struct wb_option route_options[] = {
    {"attach", WB_OPTION_FLAG, FIELD(attach), NULL, "attach ROAs to routes sent to the neighbour"},
    {"attribute-type", WB_OPTION_NUMBER, FIELD(attribute_type), "N",
     "the path attribute that carries them", "255", LOWEST_ATTRIBUTE_TYPE, 255},
    {"on-invalid", WB_OPTION_CHOICE, FIELD(on_invalid), "ACTION",
     "what to do with the neighbour's invalid routes", "drop", .choices = wb_on_invalid_names},
    {"role", WB_OPTION_CHOICE, FIELD(role), "ROLE",
     "what the neighbour is to us, to verify its paths by ASPA", "none", .choices = wb_role_names},
    {"confederation", WB_OPTION_NUMBER, FIELD(confederation), "ASN",
     "the confederation that both ends are in; 0 is none", "0", 0, UINT32_MAX},
    {"table-limit", WB_OPTION_NUMBER, FIELD(table_limit), "MIB",
     "end the session if the neighbour's routes take more memory", "1024", 1, 1 << 20},
    {0},
};

static const struct wb_option process_options[] = {
    {"attach-timeout", WB_OPTION_NUMBER, offsetof(struct wb_relay_options, attach_timeout), "MS",
     "how long a route waits for its ROA before it goes without", "1000", 1, 600000},
    {"http", WB_OPTION_LIST, offsetof(struct wb_relay_options, http), "ADDR",
     "serve a status page, /metrics and /healthz here"},
    {"user", WB_OPTION_TEXT, offsetof(struct wb_relay_options, user), "NAME",
     "become this user once the ports are bound"},
    {0},
};

const struct wb_option_group wb_relay_option_groups[] = {
    {"Connections of a session", connection_options, offsetof(struct wb_relay_options, session)},
    {"Routes of a session", route_options, offsetof(struct wb_relay_options, session)},
    {"Signed paths of a session (experimental)", wb_path_option_table,
     offsetof(struct wb_relay_options, session.paths)},
    {"Relying parties", wb_router_option_table, offsetof(struct wb_relay_options, router)},
    {"All sessions", process_options, 0},
    {0},
};

static bool read_address(enum wb_side side, const char *suffix, const char *text,
                         struct wb_address *out, struct wb_error *err) {
    return text == NULL || wb_address_parse(text, out, err) ||
           wb_fail(err, NULL, "%s%s: %s", wb_side_names[side], suffix, err->cause);
}

static bool read_hosts(const char *text, struct wb_prefix *out, struct wb_error *err) {
    const char *length = strchr(text, '/') != NULL ? "" : strchr(text, ':') ? "/128" : "/32";
    char *prefix = wb_format("%s%s", text, length);
    bool read = wb_prefix_parse(wb_cursor_of_text(prefix), out, err);
    free(prefix);
    return read;
}

static bool read_allowed(enum wb_side side, const struct wb_text_list *list,
                         struct wb_side_settings *out, struct wb_error *err) {
    static const struct wb_prefix loopback[] = {{WB_IPV4, {127}, 8}, {WB_IPV6, {[15] = 1}, 128}};

    if (list->count > WB_MAX_ALLOWED)
        return wb_fail(err, NULL, "%s-allow is given more than %d times", wb_side_names[side],
                       WB_MAX_ALLOWED);
    for (size_t i = 0; i < list->count; i++)
        if (!read_hosts(list->items[i], &out->allowed[out->allowed_count++], err))
            return wb_fail(err, NULL, "%s-allow: %s", wb_side_names[side], err->cause);
    if (list->count == 0 && out->address.size != 0) {
        out->allowed[out->allowed_count++] = wb_tcp_host(&out->address);
    } else if (list->count == 0) {
        memcpy(out->allowed, loopback, sizeof loopback);
        out->allowed_count = WB_COUNT(loopback);
    }
    return true;
}

/* A speaker knows its peer by one address, whichever of them connects. */
static bool read_source(enum wb_side side, const char *text, struct wb_side_settings *out,
                        struct wb_error *err) {
    struct wb_prefix host;

    if (text != NULL) {
        if (strchr(text, '/') != NULL || !read_hosts(text, &host, NULL))
            return wb_fail(err, NULL, "%s-source: \"%.80s\" is not an IP address",
                           wb_side_names[side], text);
        out->source = wb_tcp_address(&host);
        if (out->address.size != 0 && out->address.size != out->source.size)
            return wb_fail(err, NULL, "%s-source and %s are of different address families",
                           wb_side_names[side], wb_side_names[side]);
    } else if (out->listen.size != 0 && out->listen.size == out->address.size &&
               wb_address_is_loopback(&out->listen) == wb_address_is_loopback(&out->address)) {
        out->source = out->listen;
        wb_tcp_clear_port(&out->source);
    }
    return true;
}

static bool read_side(enum wb_side side, const struct wb_session_options *options,
                      struct wb_side_settings *out, struct wb_error *err) {
    enum wb_side other = wb_other_side(side);

    if (options->sides[side].listen != NULL && options->sides[other].address == NULL)
        return wb_fail(err, NULL, "%s-listen needs %s, the address to relay its connections to",
                       wb_side_names[side], wb_side_names[other]);
    return read_address(side, "-listen", options->sides[side].listen, &out->listen, err) &&
           read_address(side, "", options->sides[side].address, &out->address, err) &&
           read_allowed(side, &options->sides[side].allow, out, err) &&
           read_source(side, options->sides[side].source, out, err);
}

static bool take_key(struct wb_cursor text, struct wb_side_settings *out, struct wb_error *err) {
    struct wb_cursor key = wb_trim(text);

    if (key.left == 0 || key.left > WB_MAX_MD5_KEY || memchr(key.at, '\n', key.left) != NULL)
        return wb_fail(err, NULL, "it must hold one line of 1 to %d bytes", WB_MAX_MD5_KEY);
    out->md5_key_size = key.left;
    return wb_take_copy(&key, out->md5_key, key.left);
}

static bool read_key(const char *path, struct wb_side_settings *out, struct wb_error *err) {
    struct wb_buffer text = {0};
    bool read = wb_file_read_text(path, MAX_KEY_FILE_SIZE, &text, err) &&
                take_key(wb_buffer_cursor(&text), out, err);
    wb_buffer_free(&text);
    return read || wb_fail(err, NULL, "md5-key-file: %s: %s", path, err->cause);
}

static bool read_session(const struct wb_session_options *options, struct wb_session_settings *out,
                         struct wb_error *err) {
    if (options->sides[WB_SPEAKER].listen == NULL && options->sides[WB_NEIGHBOR].listen == NULL)
        return wb_fail(err, NULL,
                       "give speaker-listen with neighbor, neighbor-listen with speaker, or both");
    if (options->attribute_type == ATTR_SET)
        return wb_fail(err, NULL, "attribute-type %d is taken by ATTR_SET", ATTR_SET);
    out->attribute_type = (uint8_t)options->attribute_type;
    out->confederation = (uint32_t)options->confederation;
    out->attach = options->attach;
    out->on_invalid = options->on_invalid;
    out->role = options->role;
    out->table_limit = (size_t)WB_MIN(options->table_limit << 20, (uint64_t)SIZE_MAX);
    out->sides[WB_NEIGHBOR].most_hops = (unsigned)options->ttl_security;
    return wb_path_settings_read(&options->paths, &out->paths, err) &&
           read_side(WB_SPEAKER, options, &out->sides[WB_SPEAKER], err) &&
           read_side(WB_NEIGHBOR, options, &out->sides[WB_NEIGHBOR], err) &&
           (options->md5_key_file == NULL ||
            read_key(options->md5_key_file, &out->sides[WB_NEIGHBOR], err));
}

static bool lists_equal(const struct wb_text_list *a, const struct wb_text_list *b) {
    return a->items == b->items && a->count == b->count;
}

/* A section starts as a copy of the top, so a text that it sets has another address. */
static bool sets_process_option(const struct wb_relay_options *top,
                                const struct wb_relay_options *section) {
    const struct wb_router_options *a = &top->router, *b = &section->router;
    return !lists_equal(&top->http, &section->http) || top->user != section->user ||
           top->attach_timeout != section->attach_timeout || a->mode != b->mode ||
           !lists_equal(&a->rtr, &b->rtr) || !lists_equal(&a->query, &b->query) ||
           a->cache_ttl != b->cache_ttl || a->cache_size != b->cache_size ||
           a->timeout != b->timeout || a->hold_time != b->hold_time ||
           a->auto_period != b->auto_period || a->rtr_tls != b->rtr_tls ||
           a->query_tls != b->query_tls || a->tls_ca != b->tls_ca || a->tls_cert != b->tls_cert ||
           a->tls_key != b->tls_key;
}

static bool sets_scheme_keys(const struct wb_invocation *call, const struct wb_section *section) {
    struct wb_router_options top = {0}, own = {0};

    wb_router_options_add_scheme(&top, call, call->settings);
    wb_router_options_add_scheme(&own, call, section->settings);
    return !lists_equal(&top.scheme_keys, &own.scheme_keys);
}

static bool read_section(const struct wb_invocation *call, const struct wb_section *section,
                         struct wb_session_settings *out, struct wb_error *err) {
    const struct wb_relay_options *options = section->settings;

    out->name = wb_copy_text(section->name);
    if (sets_process_option(call->settings, options))
        wb_error_set(err, NULL, "the mode, the RPs, the timeouts, http and user belong at the top");
    else if (sets_scheme_keys(call, section))
        wb_error_set(err, NULL, "the keys of RPs belong at the top");
    else if (read_session(&options->session, out, err))
        return true;
    err->object = call->config_path;
    return wb_fail(err, NULL, "[session %s]: %s", section->name, err->cause);
}

static bool read_sessions(const struct wb_invocation *call, struct wb_relay_settings *out,
                          struct wb_error *err) {
    const struct wb_session_options *top = &((struct wb_relay_options *)call->settings)->session;

    for (size_t i = 0; i < call->section_count; i++)
        if (!read_section(call, &call->sections[i], WB_PUSH(&out->sessions), err))
            return false;
    if (call->section_count != 0)
        return true;
    struct wb_session_settings *only = WB_PUSH(&out->sessions);
    const char *neighbor = top->sides[WB_NEIGHBOR].address;
    only->name = wb_copy_text(neighbor != NULL ? neighbor : top->sides[WB_NEIGHBOR].listen);
    return read_session(top, only, err);
}

static bool asks_queries(const struct wb_session_settings *session) {
    return session->attach || session->role != WB_ROLE_NONE ||
           (session->paths.keys != NULL && session->paths.keys->scheme->needs_router_keys);
}

bool wb_relay_settings_read(const struct wb_invocation *call, struct wb_relay_settings *out,
                            struct wb_error *err) {
    const struct wb_relay_options *options = call->settings;
    bool needs_query = false;

    *out = (struct wb_relay_settings){0};
    if (!read_sessions(call, out, err) || !wb_listen_check("http", options->http, err)) {
        wb_relay_settings_free(out);
        return false;
    }
    for (size_t i = 0; i < out->sessions.count; i++)
        needs_query |= asks_queries(&out->sessions.items[i]);
    struct wb_router_options router = options->router;
    wb_router_options_add_scheme(&router, call, options);
    out->router = wb_router_options_config(&router, needs_query);
    out->router.attach_timeout_ms = (uint32_t)options->attach_timeout;
    return true;
}

void wb_relay_settings_free(struct wb_relay_settings *settings) {
    for (size_t i = 0; i < settings->sessions.count; i++) {
        free(settings->sessions.items[i].name);
        wb_path_keys_free(settings->sessions.items[i].paths.keys);
    }
    free(settings->sessions.items);
    *settings = (struct wb_relay_settings){0};
}

static bool sides_agree(const struct wb_side_settings *a, const struct wb_side_settings *b) {
    return wb_tcp_same_address(&a->listen, &b->listen) &&
           wb_tcp_same_address(&a->address, &b->address) &&
           wb_tcp_same_address(&a->source, &b->source) && a->most_hops == b->most_hops &&
           memcmp(a->allowed, b->allowed, sizeof a->allowed) == 0 &&
           wb_cursor_equal(wb_cursor_of(a->md5_key, a->md5_key_size),
                           wb_cursor_of(b->md5_key, b->md5_key_size));
}

bool wb_session_settings_agree(const struct wb_session_settings *old,
                               const struct wb_session_settings *new) {
    return sides_agree(&old->sides[WB_SPEAKER], &new->sides[WB_SPEAKER]) &&
           sides_agree(&old->sides[WB_NEIGHBOR], &new->sides[WB_NEIGHBOR]) &&
           old->attribute_type == new->attribute_type &&
           old->confederation ==
               new->confederation &&wb_path_settings_agree(&old->paths, &new->paths);
}
