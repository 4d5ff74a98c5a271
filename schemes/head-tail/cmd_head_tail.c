#include "base/command.h"
#include "base/encoding.h"
#include "base/log.h"
#include "base/secret.h"
#include "schemes/head-tail/lib/key_file.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    MAX_KEY_FILE_SIZE = 1 << 16
};

struct settings {
    const char *asn, *key;
};

static void print_assertion(const struct wb_router_key *key) {
    struct wb_buffer ski = {0}, spki = {0};

    wb_put_base64url(&ski, wb_cursor_of(key->ski, sizeof key->ski));
    wb_put_base64url(&spki, wb_cursor_of(key->spki, sizeof key->spki));
    printf("{\"slurmVersion\": 1,\n"
           " \"validationOutputFilters\": {\"prefixFilters\": [], \"bgpsecFilters\": []},\n"
           " \"locallyAddedAssertions\": {\"prefixAssertions\": [], \"bgpsecAssertions\": [\n"
           "  {\"asn\": %" PRIu32 ", \"SKI\": \"%s\",\n   \"routerPublicKey\": \"%s\"}]}}\n",
           key->asn, wb_buffer_text(&ski), wb_buffer_text(&spki));
    wb_buffer_free(&ski);
    wb_buffer_free(&spki);
}

static bool create(const char *path, struct wb_buffer *file, struct wb_error *err) {
    return (wb_router_key_generate(file) || wb_fail(err, NULL, "OpenSSL could not make a key")) &&
           wb_secret_create(path, wb_buffer_cursor(file), err);
}

static int show_key(const struct wb_invocation *call, bool is_new) {
    const struct settings *settings = call->settings;
    struct wb_error err = {.object = settings->key};
    struct wb_router_key public_key;
    struct wb_buffer file = {0};
    struct ec_key_st *key = NULL;

    if (settings->asn == NULL || settings->key == NULL)
        return wb_usage_error(call, "give --asn and --key");
    if (!wb_asn_parse(wb_cursor_of_text(settings->asn), &public_key.asn, &err))
        return wb_usage_error(call, "asn: %s", err.cause);
    if (is_new ? create(settings->key, &file, &err)
               : wb_secret_read(settings->key, MAX_KEY_FILE_SIZE, &file, &err))
        key = wb_router_key_read(wb_buffer_cursor(&file), &public_key, &err);
    wb_secret_free(&file);
    if (key == NULL) {
        wb_log_error(WB_LOG_ERROR, &err);
        return is_new ? WB_EXIT_FAILED : WB_EXIT_USAGE;
    }
    wb_p256_free(key);
    print_assertion(&public_key);
    return WB_EXIT_DONE;
}

static int run_keygen(const struct wb_invocation *call) {
    return show_key(call, true);
}

static int run_public(const struct wb_invocation *call) {
    return show_key(call, false);
}

static const struct wb_option options[] = {
    {"asn", WB_OPTION_TEXT, offsetof(struct settings, asn), "ASN", "the router's AS"},
    {"key", WB_OPTION_TEXT, offsetof(struct settings, key), "FILE", "its private key"},
    {0},
};

static const struct wb_option_group groups[] = {{"Options", options}, {0}};

static const struct wb_command keygen = {
    .name = "keygen",
    .arguments = "--asn ASN --key FILE",
    .summary = "make a router key, and print its public half as a SLURM file",
    .experimental = true,
    .groups = groups,
    .settings_size = sizeof(struct settings),
    .run = run_keygen,
};

static const struct wb_command public_half = {
    .name = "public",
    .arguments = "--asn ASN --key FILE",
    .summary = "print the public half of a router key as a SLURM file",
    .experimental = true,
    .groups = groups,
    .settings_size = sizeof(struct settings),
    .run = run_public,
};

const struct wb_command wb_cmd_head_tail = {
    .name = "head-tail",
    .arguments = "COMMAND [OPTION]...",
    .summary = "make router keys for paths that the two nearest ASes sign",
    .details = "`waybill relay --path-scheme head-tail` signs and verifies the paths.",
    .experimental = true,
    .subcommands = (const struct wb_command *const[]){&keygen, &public_half, NULL},
};
