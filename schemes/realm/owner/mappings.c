/* The commands by which a stub realm proposes a mapping, its transit realm agrees, and either
 * publishes it. */
#include "base/secret.h"
#include "schemes/realm/commands.h"
#include "schemes/realm/net/daemon.h"
#include "schemes/realm/owner/client.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_FILE_SIZE = 8192
};

struct settings {
    const char *key, *router, *output, *mapper;
    uint64_t weight, lifetime;
    bool revoke;
};

static bool load(const char *path, struct wb_realm_mapping *out, struct wb_error *err) {
    struct wb_buffer file = {0};
    bool done = wb_file_read_text(path, MAX_FILE_SIZE, &file, err) &&
                wb_realm_mapping_parse_file(wb_buffer_cursor(&file), out, err);

    if (!done)
        err->object = path;
    wb_buffer_free(&file);
    return done;
}

static bool save(const char *path, const struct wb_realm_mapping *mapping, struct wb_error *err) {
    struct wb_buffer file = {0};

    wb_realm_mapping_put_file(&file, mapping);
    err->object = path;
    bool done = wb_file_replace(path, 0644, wb_buffer_cursor(&file), err);
    wb_buffer_free(&file);
    return done;
}

static int finish(bool was_read, bool done, const struct wb_realm_mapping *mapping,
                  const struct wb_error *err) {
    if (done) {
        char *text = wb_realm_mapping_text(mapping);
        puts(text);
        free(text);
    }
    return wb_realm_exit(done, was_read ? WB_EXIT_FAILED : WB_EXIT_USAGE, err);
}

static int map(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_realm_mapping mapping = {.issued_ms = wb_realm_now_ms(),
                                       .weight = (uint16_t)settings->weight,
                                       .revoked = settings->revoke};
    struct wb_error err = {0};
    struct wb_realm_key key;

    if (settings->key == NULL || settings->router == NULL || settings->output == NULL)
        return wb_usage_error(call, "--key, --router and --output are needed");
    if (!wb_realm_address_parse(wb_cursor_of_text(settings->router), &mapping.router, &err))
        return wb_usage_error(call, "--router: %s", err.cause);
    bool was_read = wb_realm_key_load(settings->key, &key, &err);
    mapping.stub = key.label;
    mapping.expires_ms = mapping.issued_ms + settings->lifetime * 1000;
    if (was_read)
        err.object = settings->output;
    bool done = was_read && wb_secret_is_spared(settings->output, "waybill realm mapping", &err) &&
                wb_realm_mapping_sign(&mapping, WB_REALM_STUB, &key, &err) &&
                save(settings->output, &mapping, &err);
    wb_realm_key_free(&key);
    return finish(was_read, done, &mapping, &err);
}

static int countersign(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_realm_mapping mapping = {0};
    struct wb_realm_key key = {0};
    struct wb_error err = {0};

    if (settings->key == NULL || call->arguments.count == 0)
        return wb_usage_error(call, "a mapping's file and --key are needed");
    const char *path = call->arguments.items[0];
    bool was_read = load(path, &mapping, &err) && wb_realm_key_load(settings->key, &key, &err);
    bool done = was_read &&
                (WB_REALM_SAME(key.label, mapping.router.label) ||
                 wb_fail(&err, NULL, "the router %s is not in the key's realm %s",
                         WB_REALM_ADDRESS(mapping.router), WB_REALM_LABEL(key.label))) &&
                wb_realm_mapping_sign(&mapping, WB_REALM_TRANSIT, &key, &err) &&
                save(path, &mapping, &err);
    wb_realm_key_free(&key);
    return finish(was_read, done, &mapping, &err);
}

static int publish(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_realm_mapping mapping = {0};
    struct wb_error err = {0};

    if (call->arguments.count == 0)
        return wb_usage_error(call, "a mapping's file is needed");
    bool was_read = load(call->arguments.items[0], &mapping, &err);
    return finish(was_read, was_read && wb_realm_submit(settings->mapper, &mapping, &err), &mapping,
                  &err);
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option map_options[] = {
    {"key", WB_OPTION_TEXT, AT(key), "FILE", "the stub realm's key file"},
    {"router", WB_OPTION_TEXT, AT(router), "ADDRESS", "the tunnel router's realm address"},
    {"weight", WB_OPTION_NUMBER, AT(weight), "N", "its share of the flows; 0 makes it a standby",
     "1", 0, UINT16_MAX},
    {"lifetime", WB_OPTION_NUMBER, AT(lifetime), "SECONDS",
     "how long it stands, and so can be replayed", "2592000", 1, UINT32_MAX},
    {"revoke", WB_OPTION_FLAG, AT(revoke), NULL, "end the mapping to this router"},
    {"output", WB_OPTION_TEXT, AT(output), "FILE", "write the mapping here"},
    {NULL},
};

static const struct wb_option countersign_options[] = {
    {"key", WB_OPTION_TEXT, AT(key), "FILE", "the transit realm's key file"},
    {NULL},
};

static const struct wb_option publish_options[] = {
    {"mapper", WB_OPTION_TEXT, AT(mapper), "ADDR", "the mapping server", WB_REALM_MAPPER_ADDRESS},
    {NULL},
};

const struct wb_command wb_realm_map = {
    .name = "map",
    .arguments = "--key FILE --router ADDRESS --output FILE [OPTION]...",
    .summary = "sign a mapping to a tunnel router, as the stub realm",
    .groups = (const struct wb_option_group[]){{"Options", map_options, 0}, {NULL}},
    .settings_size = sizeof(struct settings),
    .run = map,
};

const struct wb_command wb_realm_countersign = {
    .name = "countersign",
    .arguments = "FILE --key FILE",
    .summary = "add the transit realm's signature to a mapping",
    .groups = (const struct wb_option_group[]){{"Options", countersign_options, 0}, {NULL}},
    .settings_size = sizeof(struct settings),
    .most_arguments = 1,
    .run = countersign,
};

const struct wb_command wb_realm_publish = {
    .name = "publish",
    .arguments = "FILE [OPTION]...",
    .summary = "hand a mapping to a mapping server",
    .groups = (const struct wb_option_group[]){{"Options", publish_options, 0}, {NULL}},
    .settings_size = sizeof(struct settings),
    .most_arguments = 1,
    .run = publish,
};
