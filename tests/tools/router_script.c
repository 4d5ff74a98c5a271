/* Drives libwaybill from lines on standard input, and prints what it does as lines of JSON. It
 * takes the ROUTER options, and leaves SIGPIPE and standard error alone, as any host might.
 *
 *     judge|judge-now PREFIX ASN HEX|- [ROLE NEIGHBOR HAS_SET ASN...]
 *     attach|attach-now PREFIX ASN HEX|- BUDGET
 *     mode N | servers rtr|query ADDR... | stats | cancel ID | pause
 *
 * A result carries the number of its line as "id". After "pause" the router is not polled. */
#include "base/alloc.h"
#include "base/encoding.h"
#include "base/prefix.h"
#include "base/text.h"
#include "router-ext/options.h"

#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum {
    MAX_WORDS = 64
};

struct settings {
    struct wb_router_options router;
    uint64_t attach_timeout;
};

static struct wb_router *router;
static struct wb_router_config config;
static struct wb_buffer line;
static bool paused;

static struct wb_json begin(const char *kind, const void *id) {
    struct wb_json json = {.out = &line};

    wb_json_object(&json, NULL);
    wb_json_text(&json, "kind", kind);
    wb_json_integer(&json, "id", (intptr_t)id);
    return json;
}

static void end(struct wb_json *json) {
    wb_json_object_end(json);
    for (size_t i = 0; i < line.size; i++)
        if (line.bytes[i] == '\n')
            line.bytes[i] = ' ';
    puts(wb_buffer_text(&line));
    wb_buffer_clear(&line);
}

static void on_verdict(void *id, const struct wb_verdict *verdict) {
    static const char *const bases[] = {"none",  "table",          "attachment",
                                        "query", "attached-proof", "queried-proof"};
    static const char *const paths[] = {"unchecked", "valid", "unknown", "invalid", "unverified"};
    static const char *const evidence[] = {"absent",    "used",        "ignored",
                                           "malformed", "unknown-roa", "bad-signature",
                                           "mismatch",  "refused",     "superseded"};
    struct wb_json json = begin("result", id);
    char why[WB_MESSAGE_SIZE];

    wb_json_text(&json, "origin", wb_origin_state_name(verdict->origin));
    wb_json_text(&json, "basis", bases[verdict->basis]);
    wb_json_text(&json, "evidence", evidence[verdict->evidence]);
    wb_json_text(&json, "path", paths[verdict->path]);
    wb_json_bool(&json, "cached", verdict->cached);
    wb_json_integer(&json, "expires", verdict->expires);
    wb_json_text(&json, "why", wb_verdict_explain(verdict, why));
    end(&json);
}

static void on_attachment(void *id, const struct wb_attachment *attachment) {
    static const char *const forms[] = {"no-roa", "no-answer", "whole", "by-hash"};
    struct wb_json json = begin("result", id);

    wb_json_text(&json, "form", forms[attachment->form]);
    wb_json_hex(&json, "hash", wb_cursor_of(attachment->roa_hash, sizeof attachment->roa_hash));
    wb_json_hex(&json, "value", wb_cursor_of(attachment->value, attachment->value_size));
    end(&json);
}

static void on_change(void *user, const struct wb_change *change) {
    struct wb_json json = begin("change", user);
    char text[WB_PREFIX_TEXT_SIZE];
    struct wb_prefix prefix;

    wb_json_array(&json, "items");
    if (change->all)
        wb_json_text(&json, NULL, "all");
    for (size_t i = 0; i < change->prefix_count; i++) {
        memcpy(&prefix, &change->prefixes[i], sizeof prefix);
        wb_json_text(&json, NULL, wb_prefix_text(&prefix, text));
    }
    for (size_t i = 0; i < change->path_as_count; i++)
        wb_json_integer(&json, NULL, change->path_ases[i]);
    wb_json_array_end(&json);
    end(&json);
}

static void on_event(void *user, const struct wb_event *event) {
    struct wb_json json = begin("event", user);

    wb_json_text(&json, "text", event->text);
    end(&json);
}

static void reply(void *id, const char *error) {
    struct wb_json json = begin("result", id);

    wb_json_text(&json, "error", error);
    end(&json);
}

static uint32_t number(const char *word) {
    return (uint32_t)strtoul(word, NULL, 10);
}

/* False if the router is busy. */
static bool submit(const char *verb, const struct wb_route *route, size_t budget, void *id) {
    const struct wb_verdict *verdict = NULL;
    const struct wb_attachment *attachment = NULL;
    enum wb_progress_state state = WB_DONE;

    if (strcmp(verb, "judge-now") == 0)
        verdict = wb_router_judge(router, route);
    else if (strcmp(verb, "attach-now") == 0)
        attachment = wb_router_attach(router, route, budget);
    else if (strcmp(verb, "judge") == 0)
        state = wb_router_judge_start(router, route, &verdict, on_verdict, id);
    else
        state = wb_router_attach_start(router, route, budget, &attachment, on_attachment, id);
    if (verdict != NULL)
        on_verdict(id, verdict);
    else if (attachment != NULL)
        on_attachment(id, attachment);
    else if (state == WB_DONE || state == WB_REFUSED)
        reply(id, "refused");
    return state != WB_BUSY;
}

static void route_command(char **words, size_t count, void *id) {
    struct wb_route route = {.size = sizeof route, .origin = number(words[2])};
    struct pollfd readable = {.fd = wb_router_fd(router), .events = POLLIN};
    size_t size = strlen(words[3]) / 2;
    uint8_t *attribute = wb_alloc(size + 1, 1);
    struct wb_prefix prefix = {0};
    uint32_t path[MAX_WORDS];

    if (wb_prefix_parse(wb_cursor_of_text(words[1]), &prefix, NULL))
        memcpy(&route.prefix, &prefix, sizeof prefix);
    wb_hex_parse(wb_cursor_of_text(words[3]), attribute, size);
    route.attribute = attribute;
    route.attribute_size = size;
    if (count >= 7) {
        route.role = number(words[4]);
        route.neighbor_as = number(words[5]);
        route.path_has_set = number(words[6]);
        route.path = path;
        for (size_t i = 7; i < count; i++)
            path[route.path_length++] = number(words[i]);
    }
    while (!submit(words[0], &route, count == 5 ? number(words[4]) : 0, id)) {
        poll(&readable, 1, -1);
        wb_router_process(router);
    }
    free(attribute);
}

static void set_servers(char **words, size_t count, void *id) {
    struct wb_router_config changed = config;
    bool rtr = strcmp(words[1], "rtr") == 0;
    char error[WB_MESSAGE_SIZE];

    *(rtr ? &changed.rtr_servers : &changed.query_servers) = (const char *const *)words + 2;
    *(rtr ? &changed.rtr_server_count : &changed.query_server_count) = count - 2;
    reply(id, wb_router_configure(router, &changed, error) ? NULL : error);
}

static void obey(char *text, void *id) {
    char *words[MAX_WORDS], *rest = NULL;
    size_t count = 0;

    while (count < MAX_WORDS && (words[count] = strtok_r(count == 0 ? text : NULL, " ", &rest)))
        count++;
    if (count >= 2 && strcmp(words[0], "servers") == 0) {
        set_servers(words, count, id);
    } else if (count >= 4) {
        route_command(words, count, id);
    } else if (count == 2 && strcmp(words[0], "mode") == 0) {
        reply(id, wb_router_set_mode(router, number(words[1])) ? NULL : "refused");
    } else if (count == 2) {
        wb_router_cancel(router, (void *)(uintptr_t)number(words[1]));
        reply(id, NULL);
    } else {
        struct wb_json json = begin("result", id);
        paused |= count == 1 && strcmp(words[0], "pause") == 0;
        wb_router_stats_json(&json, "stats", wb_router_stats(router));
        end(&json);
    }
}

static bool read_commands(struct wb_buffer *input, uintptr_t *lines) {
    enum {
        READ_SIZE = 1 << 18
    };
    size_t done = 0;

    if (!wb_buffer_reserve(input, READ_SIZE))
        return false;
    ssize_t size = read(STDIN_FILENO, input->bytes + input->size, READ_SIZE);
    if (size <= 0)
        return false;
    input->size += (size_t)size;
    for (uint8_t *stop; (stop = memchr(input->bytes + done, '\n', input->size - done)) != NULL;) {
        *stop = '\0';
        obey((char *)input->bytes + done, (void *)++*lines);
        done = (size_t)(stop + 1 - input->bytes);
    }
    wb_buffer_drop(input, done);
    return true;
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_buffer input = {0};
    char error[WB_MESSAGE_SIZE];
    uintptr_t lines = 0;

    config = wb_router_options_config(&settings->router, false);
    config.attach_timeout_ms = (uint32_t)settings->attach_timeout;
    config.on_change = on_change;
    config.on_event = on_event;
    if ((router = wb_router_new(&config, error)) == NULL)
        return wb_usage_error(call, "%s", error);
    struct pollfd polled[] = {{STDIN_FILENO, POLLIN, 0}, {wb_router_fd(router), POLLIN, 0}};
    while (fflush(stdout) == 0 && poll(polled, paused ? 1 : 2, -1) > 0) {
        if (!paused && polled[1].revents != 0)
            wb_router_process(router);
        if (polled[0].revents != 0 && !read_commands(&input, &lines))
            break;
    }
    wb_router_free(router);
    wb_buffer_free(&input);
    wb_buffer_free(&line);
    return WB_EXIT_DONE;
}

int main(int argc, char **argv) {
    static const struct wb_option own_options[] = {
        {"scheme", WB_OPTION_TEXT, offsetof(struct wb_router_options, scheme), "NAME", "a scheme"},
        {"scheme-key", WB_OPTION_LIST, offsetof(struct wb_router_options, scheme_keys), "FILE",
         "its key"},
        {"attach-timeout", WB_OPTION_NUMBER, offsetof(struct settings, attach_timeout), "MS",
         "how long a route waits for its ROA; 0 is the library's default", "0", 0, UINT32_MAX},
        {0},
    };
    const struct wb_command command = {
        .name = "router_script",
        .arguments = "[OPTION]...",
        .summary = "drive libwaybill for a test",
        .groups = (const struct wb_option_group[]){{"Router", wb_router_option_table, 0},
                                                   {"Host", own_options, 0},
                                                   {0}},
        .settings_size = sizeof(struct settings),
        .run = run,
    };

    return wb_command_main(&command, argc, argv);
}
