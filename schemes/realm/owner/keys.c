/* The commands that make keys. */
#include "schemes/realm/commands.h"
#include "schemes/realm/net/daemon.h"

#include <stdio.h>

struct settings {
    const char *key, *output;
    uint64_t host;
};

static int keygen(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};
    struct wb_realm_key key;

    if (settings->key == NULL)
        return wb_usage_error(call, "--key is needed");
    bool done =
        wb_realm_key_generate(&key, &err) && wb_realm_key_save(settings->key, &key, false, &err);
    if (done)
        puts(WB_REALM_LABEL(key.label));
    wb_realm_key_free(&key);
    return wb_realm_exit(done, WB_EXIT_FAILED, &err);
}

static int rekey(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};
    struct wb_realm_key key;

    if (settings->key == NULL)
        return wb_usage_error(call, "--key is needed");
    bool loaded = wb_realm_key_load(settings->key, &key, &err);
    bool done = loaded && wb_realm_key_renew_master(&key, &err) &&
                wb_realm_key_save(settings->key, &key, true, &err);
    wb_realm_key_free(&key);
    return wb_realm_exit(done, loaded ? WB_EXIT_FAILED : WB_EXIT_USAGE, &err);
}

static int issue(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};
    struct wb_realm_key key;

    if (settings->key == NULL || settings->output == NULL)
        return wb_usage_error(call, "--key and --output are needed");
    bool loaded = wb_realm_key_load(settings->key, &key, &err), done = false;
    if (loaded) {
        struct wb_realm_device device = wb_realm_device_issue(&key, (uint32_t)settings->host);
        done = wb_realm_device_save(settings->output, &device, &err);
        if (done)
            puts(WB_REALM_ADDRESS(device.address));
        explicit_bzero(&device, sizeof device);
    }
    wb_realm_key_free(&key);
    return wb_realm_exit(done, loaded ? WB_EXIT_FAILED : WB_EXIT_USAGE, &err);
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option key_options[] = {
    {"key", WB_OPTION_TEXT, AT(key), "FILE", "the realm's key file"},
    {NULL},
};

static const struct wb_option device_options[] = {
    {"host", WB_OPTION_NUMBER, AT(host), "N", "the last 32 bits of its address", "1", 1,
     UINT32_MAX},
    {"output", WB_OPTION_TEXT, AT(output), "FILE", "write its key here"},
    {NULL},
};

static const struct wb_option_group key_groups[] = {{"Options", key_options, 0}, {NULL}};

const struct wb_command wb_realm_keygen = {
    .name = "keygen",
    .arguments = "--key FILE",
    .summary = "make a realm's key, and print its label",
    .groups = key_groups,
    .settings_size = sizeof(struct settings),
    .run = keygen,
};

const struct wb_command wb_realm_rekey = {
    .name = "rekey",
    .arguments = "--key FILE",
    .summary = "replace the master key of a realm's devices, and keep its label",
    .details = "The next `waybill realm register` ends every device key issued before.",
    .groups = key_groups,
    .settings_size = sizeof(struct settings),
    .run = rekey,
};

const struct wb_command wb_realm_issue = {
    .name = "issue",
    .arguments = "--key FILE [--host N] --output FILE",
    .summary = "make a device's key, and print its address",
    .groups = (const struct wb_option_group[]){{"Options", key_options, 0},
                                               {"The device", device_options, 0},
                                               {NULL}},
    .settings_size = sizeof(struct settings),
    .run = issue,
};
