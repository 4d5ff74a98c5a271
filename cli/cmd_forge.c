#include "base/command.h"
#include "base/log.h"
#include "bench/forge/https.h"
#include "bench/forge/twin.h"
#include "rp/import/vrp_file.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>

struct settings {
    const char *vrps, *output, *rsync_base, *https_base;
    uint64_t days, serve, percent, cas, roas, repositories;
};

#define FIELD(name) offsetof(struct settings, name)

static const struct wb_option output_options[] = {
    {"vrps", WB_OPTION_TEXT, FIELD(vrps), "FILE", "the VRPs to sign: a validator's JSON or CSV"},
    {"output", WB_OPTION_TEXT, FIELD(output), "DIR", "where to write tals/, rsync/ and https/"},
    {"rsync-base", WB_OPTION_TEXT, FIELD(rsync_base), "URI", "the start of every rsync URI",
     WB_FORGE_RSYNC_BASE},
    {"https-base", WB_OPTION_TEXT, FIELD(https_base), "URI", "the start of every RRDP URI",
     WB_FORGE_HTTPS_BASE},
    {"days", WB_OPTION_NUMBER, FIELD(days), "N", "how long the objects are valid", "365", 1, 36500},
    {"serve", WB_OPTION_NUMBER, FIELD(serve), "PORT",
     "then serve RRDP at https://localhost:PORT/ until interrupted", NULL, 1, UINT16_MAX},
    {0},
};

static const struct wb_option shape_options[] = {
    {"percent", WB_OPTION_NUMBER, FIELD(percent), "N", "how much of the file to sign", "100", 1,
     100},
    {"cas", WB_OPTION_NUMBER, FIELD(cas), "N", "how many CAs to make", NULL, 1, 10000000},
    {"roas", WB_OPTION_NUMBER, FIELD(roas), "N", "how many ROAs to make", NULL, 1, 100000000},
    {"repositories", WB_OPTION_NUMBER, FIELD(repositories), "N", "how many repositories to make",
     NULL, 1, 100000},
    {0},
};

static int fail(int status, const struct wb_error *err) {
    wb_log_error(WB_LOG_ERROR, err);
    return status;
}

/* Prints an option so that a shell reads it back. */
static void print_option(const char *name, const char *folder, const char *rest) {
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-";
    const char *quote = folder[strspn(folder, plain)] == '\0' ? "" : "'";

    printf(" --%s %s", name, quote);
    for (const char *at = folder; *at != '\0'; at++)
        printf("%s%c%s", *at == '\'' ? "'\\" : "", *at, *at == '\'' ? "'" : "");
    printf("%s%s", rest, quote);
}

static void print_command(const struct wb_invocation *call, const struct wb_forge *forge) {
    char now[WB_TIME_TEXT_SIZE];

    printf("  waybill validate");
    if (wb_invocation_has(call, "at"))
        print_option("at", wb_time_text(wb_now(), now), "");
    print_option("tal", wb_forge_tals(forge), "");
}

static void report(const struct wb_invocation *call, const struct wb_forge *forge,
                   const struct wb_twin *twin) {
    printf("Forged with keys that are for tests only:\n"
           "  payloads  VRPs %zu, ASPAs %zu, router keys %zu\n"
           "  shape     anchors %zu, CAs %zu, ROAs %zu, repositories %zu\n"
           "  TALs      %s\n  rsync     %s\n  RRDP      %s\n"
           "Validate it with:\n",
           twin->vrps.count, twin->aspas, twin->router_keys, twin->anchors, twin->cas, twin->roas,
           twin->repositories, wb_forge_tals(forge), wb_forge_tree(forge),
           wb_forge_web_root(forge));
    print_command(call, forge);
    print_option("from", wb_forge_tree(forge), "");
    printf("\n");
}

static struct wb_https_server *start_server(const struct settings *settings,
                                            const struct wb_forge *forge, struct wb_error *err) {
    char *identity = wb_format("%s/tls", settings->output);
    struct wb_https_settings https = {wb_forge_web_root(forge), identity,
                                      (uint16_t)settings->serve};
    struct wb_https_server *server = wb_https_start(&https, err);

    free(identity);
    return server;
}

static int serve(const struct wb_invocation *call, const struct wb_forge *forge) {
    const struct settings *settings = call->settings;
    struct wb_error err = {.object = "--serve"};
    sigset_t stop;
    int number;

    sigemptyset(&stop);
    sigaddset(&stop, SIGINT);
    sigaddset(&stop, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stop, NULL);
    struct wb_https_server *server = start_server(settings, forge, &err);
    if (server == NULL)
        return fail(WB_EXIT_FAILED, &err);
    printf("Or fetch it by RRDP, until this command is interrupted:\n");
    print_command(call, forge);
    print_option("cache", settings->output, "/cache");
    print_option("ca-file", wb_https_ca_file(server), "");
    printf("\n");
    fflush(stdout);
    wb_log(WB_LOG_INFO, "serving %s", wb_https_base(server));
    sigwait(&stop, &number);
    wb_https_stop(server);
    return WB_EXIT_DONE;
}

static struct wb_forge *open_forge(const struct settings *settings, struct wb_error *err) {
    char *served = wb_format("https://localhost:%" PRIu64 "/", settings->serve);
    struct wb_forge *forge = wb_forge_new(
        &(struct wb_forge_settings){settings->output, settings->rsync_base,
                                    settings->serve != 0 ? served : settings->https_base,
                                    (int64_t)settings->days * 86400},
        err);

    free(served);
    return forge;
}

static int sign(const struct wb_invocation *call, struct wb_forge *forge,
                const struct wb_twin *twin) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};

    if (!wb_forge_publish(forge, &err))
        return fail(WB_EXIT_FAILED, &err);
    report(call, forge, twin);
    return settings->serve != 0 ? serve(call, forge) : WB_EXIT_DONE;
}

static bool has_payloads(const struct wb_findings *findings, struct wb_error *err) {
    for (size_t i = 0; i < findings->issuers.count; i++)
        if (findings->issuers.items[i].batch->object_count != 0)
            return true;
    return wb_fail(err, NULL, "there is nothing in it to sign");
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_twin_shape shape = {(double)settings->percent / 100, settings->cas, settings->roas,
                                  settings->repositories};
    struct wb_error err = {.object = settings->vrps};
    struct wb_forge *forge = NULL;
    struct wb_twin twin;

    if (settings->vrps == NULL || settings->output == NULL || settings->output[0] == '\0')
        return wb_usage_error(call, "give --vrps FILE and --output DIR");
    if (settings->serve != 0 && wb_invocation_has(call, "https-base"))
        return wb_usage_error(call, "--serve sets the RRDP URIs itself, so leave out --https-base");
    struct wb_findings *findings = wb_vrp_file_read(settings->vrps, &err);
    if (findings != NULL && has_payloads(findings, &err)) {
        err.object = NULL;
        forge = open_forge(settings, &err);
    }
    if (forge != NULL)
        wb_twin_build(forge, findings, &shape, &twin);
    wb_findings_release(findings);
    if (forge == NULL)
        return fail(WB_EXIT_USAGE, &err);
    int status = sign(call, forge, &twin);
    wb_twin_free(&twin);
    wb_forge_free(forge);
    return status;
}

const struct wb_command wb_cmd_forge = {
    .name = "forge",
    .arguments = "--vrps FILE --output DIR [OPTION]...",
    .summary = "turn a VRP list into a signed repository for tests",
    .details = "Writes a TAL for each anchor in the list, an rsync tree and RRDP files, in the\n"
               "proportions of the real RPKI unless told otherwise. The keys share primes and\n"
               "can be broken at once: never use them for anything but tests.",
    .groups = (const struct wb_option_group[]){{"Input and output", output_options},
                                               {"Shape", shape_options},
                                               {0}},
    .settings_size = sizeof(struct settings),
    .run = run,
};
