/* The commands that write to the registry, and those that ask questions. */
#include "base/clock.h"
#include "base/encoding.h"
#include "schemes/realm/commands.h"
#include "schemes/realm/net/daemon.h"
#include "schemes/realm/owner/client.h"

#include <stdio.h>
#include <stdlib.h>

struct settings {
    const char *key, *replaces, *registry, *mapper;
    uint64_t lifetime;
};

static bool send_entry(const struct wb_invocation *call, const struct wb_realm_key *key,
                       const struct wb_realm_key *old, struct wb_error *err) {
    const struct settings *settings = call->settings;

    if (strcmp(call->command->name, wb_realm_revoke.name) == 0)
        return wb_realm_retire(settings->registry, key, wb_realm_none, err);
    return wb_realm_enrol(settings->registry, key, old, settings->lifetime, err);
}

static int write_entry(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_realm_key key = {0}, old = {0};
    struct wb_error err = {0};

    if (settings->key == NULL)
        return wb_usage_error(call, "--key is needed");
    bool loaded = wb_realm_key_load(settings->key, &key, &err) &&
                  (settings->replaces == NULL || wb_realm_key_load(settings->replaces, &old, &err));
    bool done = loaded && send_entry(call, &key, settings->replaces != NULL ? &old : NULL, &err);
    if (done)
        puts(WB_REALM_LABEL(key.label));
    wb_realm_key_free(&key);
    wb_realm_key_free(&old);
    return wb_realm_exit(done, loaded ? WB_EXIT_FAILED : WB_EXIT_USAGE, &err);
}

/* Prints each rollover, and leaves `label` at the last. */
static bool follow(const char *registry, struct wb_realm_label *label,
                   struct wb_realm_directory *known, struct wb_error *err) {
    if (!wb_realm_fetch(registry, *label, known, err))
        return false;
    for (size_t i = 0; i < WB_REALM_MAX_ROLLOVERS; i++) {
        const struct wb_realm_entry *entry = wb_realm_find(known, *label);
        if (entry == NULL || WB_REALM_SAME(entry->successor, wb_realm_none))
            break;
        if (!wb_realm_fetch(registry, entry->successor, known, err))
            return false;
        const struct wb_realm_entry *next = wb_realm_find(known, entry->successor);
        if (next == NULL || !wb_realm_entry_succeeds(entry, next))
            break;
        printf("%s rolled over to %s\n", WB_REALM_LABEL(*label), WB_REALM_LABEL(next->label));
        *label = next->label;
    }
    const struct wb_realm_entry *entry = wb_realm_find_current(known, *label, err);
    if (entry != NULL)
        printf("%s is valid until %s\n", WB_REALM_LABEL(*label),
               wb_time_text((int64_t)(entry->expires_ms / 1000), (char[WB_TIME_TEXT_SIZE]){0}));
    return entry != NULL;
}

static bool print_mapping(const char *registry, struct wb_realm_label stub, struct wb_cursor bytes,
                          struct wb_realm_directory *known, struct wb_error *err) {
    struct wb_realm_mapping mapping;

    if (!wb_realm_mapping_parse(bytes, &mapping, err) ||
        !(WB_REALM_SAME(mapping.stub, stub) ||
          wb_fail(err, NULL, "a mapping is of another realm")) ||
        !wb_realm_fetch(registry, mapping.router.label, known, err) ||
        !wb_realm_mapping_verify(&mapping, known, err))
        return false;
    char *text = wb_realm_mapping_text(&mapping);
    puts(text);
    free(text);
    return true;
}

static bool print_mappings(const struct settings *settings, struct wb_realm_label stub,
                           struct wb_realm_directory *known, struct wb_error *err) {
    struct wb_buffer records = {0};
    struct wb_cursor record = {0}, bytes;

    err->object = settings->mapper;
    bool done = wb_realm_ask(settings->mapper, WB_REALM_GET, WB_REALM_BYTES(stub), &records, err);
    struct wb_cursor rest = wb_buffer_cursor(&records);
    wb_take_sized16(&rest, &record);
    wb_skip(&record, sizeof stub);
    while (done && wb_take(&record, WB_REALM_MAPPING_SIZE, &bytes))
        done = print_mapping(settings->registry, stub, bytes, known, err);
    wb_buffer_free(&records);
    return done;
}

static int lookup(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_realm_directory known = {0};
    struct wb_realm_label label;
    struct wb_error err = {0};

    if (call->arguments.count == 0)
        return wb_usage_error(call, "a label or an address is needed");
    if (!wb_realm_label_parse(wb_cursor_of_text(call->arguments.items[0]), &label, &err))
        return wb_usage_error(call, "%s", err.cause);
    bool done = follow(settings->registry, &label, &known, &err) &&
                (settings->mapper == NULL || print_mappings(settings, label, &known, &err));
    wb_realm_directory_free(&known);
    return wb_realm_exit(done, WB_EXIT_FAILED, &err);
}

static int status(const struct wb_invocation *call) {
    struct wb_buffer records = {0}, text = {0};
    struct wb_cursor line;

    if (call->arguments.count == 0)
        return wb_usage_error(call, "an address is needed");
    struct wb_error err = {.object = call->arguments.items[0]};
    bool done = wb_realm_ask(err.object, WB_REALM_STATUS, wb_cursor_of(NULL, 0), &records, &err);
    for (struct wb_cursor rest = wb_buffer_cursor(&records); wb_take_sized16(&rest, &line);) {
        wb_put_printable(&text, line);
        wb_put_u8(&text, '\n');
    }
    fputs(wb_buffer_text(&text), stdout);
    wb_buffer_free(&records);
    wb_buffer_free(&text);
    return wb_realm_exit(done, WB_EXIT_FAILED, &err);
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option key_options[] = {
    {"key", WB_OPTION_TEXT, AT(key), "FILE", "the realm's key file"},
    {NULL},
};

static const struct wb_option registry_options[] = {
    {"registry", WB_OPTION_TEXT, AT(registry), "ADDR", "the registry", WB_REALM_REGISTRY_ADDRESS},
    {NULL},
};

static const struct wb_option entry_options[] = {
    {"lifetime", WB_OPTION_NUMBER, AT(lifetime), "SECONDS", "how long it stands", "31536000", 1,
     UINT32_MAX},
    {"replaces", WB_OPTION_TEXT, AT(replaces), "FILE",
     "roll over from the realm with this key, which is revoked"},
    {NULL},
};

static const struct wb_option mapper_options[] = {
    {"mapper", WB_OPTION_TEXT, AT(mapper), "ADDR", "also list its mappings, from this server"},
    {NULL},
};

const struct wb_command wb_realm_register = {
    .name = "register",
    .arguments = "--key FILE [OPTION]...",
    .summary = "publish or renew a realm's entry, or roll over to a new label",
    .groups = (const struct wb_option_group[]){{"The realm", key_options, 0},
                                               {"Its entry", entry_options, 0},
                                               {"Server", registry_options, 0},
                                               {NULL}},
    .settings_size = sizeof(struct settings),
    .run = write_entry,
};

const struct wb_command wb_realm_revoke = {
    .name = "revoke",
    .arguments = "--key FILE [OPTION]...",
    .summary = "end a realm for good",
    .groups = (const struct wb_option_group[]){{"The realm", key_options, 0},
                                               {"Server", registry_options, 0},
                                               {NULL}},
    .settings_size = sizeof(struct settings),
    .run = write_entry,
};

const struct wb_command wb_realm_lookup = {
    .name = "lookup",
    .arguments = "LABEL [OPTION]...",
    .summary = "fetch and verify a realm's entry, and follow its rollovers",
    .groups = (const struct wb_option_group[]){{"Server", registry_options, 0},
                                               {"Mappings", mapper_options, 0},
                                               {NULL}},
    .settings_size = sizeof(struct settings),
    .most_arguments = 1,
    .run = lookup,
};

const struct wb_command wb_realm_status = {
    .name = "status",
    .arguments = "ADDR",
    .summary = "print the counters of a registry, a mapping server or a router",
    .most_arguments = 1,
    .run = status,
};
