#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "base/prefix.h"
#include "base/secret.h"
#include "base/transport/listen.h"
#include "schemes/id2r/dhki.h"
#include "schemes/id2r/fetch.h"

#include <arpa/inet.h>
#include <event2/event.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

enum {
    DEFAULT_PORT = 3325,
    MAX_CLIENTS = 256,
    CLIENT_TIMEOUT_SECONDS = 10,
};

struct settings {
    const char *parameters, *share, *ticket, *key, *output, *router, *home;
    struct wb_text_list asns, routers, listen, servers;
    uint64_t threshold, lifetime, timeout;
};

static int report(const struct wb_error *err, enum wb_exit status) {
    wb_log_error(WB_LOG_ERROR, err);
    return status;
}

static bool read_router(const char *text, uint32_t *out, struct wb_error *err) {
    struct in_addr address;

    if (inet_pton(AF_INET, text, &address) != 1)
        return wb_fail(err, NULL, "\"%.80s\" is not a router ID, such as 192.0.2.1", text);
    *out = ntohl(address.s_addr);
    return true;
}

static void print_identity(const char *what, struct wb_id2r_identity identity) {
    char router[INET_ADDRSTRLEN], time[WB_TIME_TEXT_SIZE];

    inet_ntop(AF_INET, &(struct in_addr){htonl(identity.router)}, router, sizeof router);
    printf("%s for router %s of AS%" PRIu32 ", until %s\n", what, router, identity.asn,
           wb_time_text(identity.expires, time));
}

/* setup */

static bool list_servers(const struct settings *settings, struct wb_id2r_parameters *out,
                         struct wb_error *err) {
    if (settings->asns.count > WB_ID2R_MAX_SERVERS)
        return wb_fail(err, NULL, "there may be %d servers at most", WB_ID2R_MAX_SERVERS);
    if (settings->threshold > settings->asns.count)
        return wb_fail(err, NULL, "a threshold of %" PRIu64 " needs --asn at least as often",
                       settings->threshold);
    out->threshold = (uint8_t)settings->threshold;
    out->lifetime = (uint32_t)settings->lifetime;
    for (size_t i = 0; i < settings->asns.count; i++) {
        uint32_t asn;
        if (!wb_asn_parse(wb_cursor_of_text(settings->asns.items[i]), &asn, err))
            return false;
        if (wb_id2r_server_of(out, asn) != NULL)
            return wb_fail(err, NULL, "AS%" PRIu32 " is given twice", asn);
        out->servers[out->count++].asn = asn;
    }
    return true;
}

/* The parameters go last, so that they mark a set-up that is whole. */
static bool save_setup(const char *folder, const struct wb_id2r_parameters *parameters,
                       const struct wb_id2r_share *shares, struct wb_error *err) {
    char *last = wb_format("%s/parameters", folder);
    bool saved = access(last, F_OK) != 0 ? wb_folder_make(folder, err)
                                         : wb_fail(err, NULL, "it holds a set-up already");

    for (size_t i = 0; saved && i < parameters->count; i++) {
        char *path = wb_format("%s/AS%" PRIu32 ".share", folder, shares[i].asn);
        saved = wb_id2r_save(path, WB_ID2R_SHARE, &shares[i], err);
        free(path);
    }
    saved = saved && wb_id2r_save(last, WB_ID2R_PARAMETERS, parameters, err);
    err->object = folder;
    free(last);
    return saved;
}

static int run_setup(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_id2r_parameters parameters = {0};
    struct wb_id2r_share shares[WB_ID2R_MAX_SERVERS];
    struct wb_error err = {0};

    if (settings->output == NULL)
        return wb_usage_error(call, "give --output");
    if (!list_servers(settings, &parameters, &err))
        return wb_usage_error(call, "%s", err.cause);
    prctl(PR_SET_DUMPABLE, 0); /* No core file is to hold the master key. */
    bool done = wb_dhki_set_up(&parameters, shares, &err) &&
                save_setup(settings->output, &parameters, shares, &err);
    explicit_bzero(shares, sizeof shares);
    prctl(PR_SET_DUMPABLE, 1);
    if (!done)
        return report(&err, WB_EXIT_FAILED);
    printf("Wrote the parameters and %u shares, of which any %u issue a key.\n"
           "Hand each share to its AS, and delete it here.\n",
           parameters.count, parameters.threshold);
    return WB_EXIT_DONE;
}

/* enrol and serve */

static bool load_server(const struct settings *settings, struct wb_dhki_server *out,
                        struct wb_error *err) {
    return wb_id2r_load(settings->parameters, WB_ID2R_PARAMETERS, &out->parameters, err) &&
           wb_id2r_load(settings->share, WB_ID2R_SHARE, &out->share, err) &&
           wb_dhki_check_share(out, err);
}

static int run_enrol(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_dhki_server server;
    struct wb_id2r_ticket ticket;
    struct wb_error err = {0};
    uint32_t router;

    if (!settings->parameters || !settings->share || !settings->router || !settings->ticket)
        return wb_usage_error(call, "give --parameters, --share, --router and --ticket");
    if (!read_router(settings->router, &router, &err))
        return wb_usage_error(call, "%s", err.cause);
    if (!load_server(settings, &server, &err))
        return report(&err, WB_EXIT_USAGE);
    struct wb_id2r_identity identity = {server.share.asn, router,
                                        (uint32_t)(wb_now() + server.parameters.lifetime)};
    err.object = settings->ticket;
    if (!wb_secret_is_spared(settings->ticket, "waybill id2r ticket", &err) ||
        !wb_dhki_enrol(&server, identity, &ticket, &err) ||
        !wb_id2r_save(settings->ticket, WB_ID2R_TICKET, &ticket, &err))
        return report(&err, WB_EXIT_FAILED);
    print_identity("A ticket", identity);
    return WB_EXIT_DONE;
}

static void on_stop(evutil_socket_t signal, short what, void *loop) {
    (void)signal, (void)what;
    event_base_loopbreak(loop);
}

static bool serve(struct wb_dhki_server *server, struct wb_text_list listen, struct wb_error *err) {
    static const int signals[] = {SIGTERM, SIGINT};
    struct event *stops[WB_COUNT(signals)];
    struct event_base *loop = event_base_new();

    if (loop == NULL)
        wb_out_of_memory();
    for (size_t i = 0; i < WB_COUNT(stops); i++) {
        stops[i] = evsignal_new(loop, signals[i], on_stop, loop);
        if (stops[i] == NULL || event_add(stops[i], NULL) != 0)
            wb_out_of_memory();
    }
    struct wb_service *service = wb_service_new(loop, &wb_dhki_protocol, server);
    wb_service_configure(service, &(struct wb_client_limits){MAX_CLIENTS, CLIENT_TIMEOUT_SECONDS},
                         NULL);
    err->object = NULL;
    bool bound =
        wb_service_listen(service, &(struct wb_listen_option){"listen", DEFAULT_PORT}, listen, err);
    if (bound) {
        wb_service_open(service);
        wb_log(WB_LOG_INFO, "serving the share of AS%" PRIu32, server->share.asn);
        event_base_dispatch(loop);
    }
    wb_service_free(service);
    for (size_t i = 0; i < WB_COUNT(stops); i++)
        event_free(stops[i]);
    event_base_free(loop);
    return bound;
}

static int run_serve(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_dhki_server server = {0};
    struct wb_error err = {0};
    int status = WB_EXIT_DONE;

    if (settings->parameters == NULL || settings->share == NULL)
        return wb_usage_error(call, "give --parameters and --share");
    bool usable = wb_listen_check("listen", settings->listen, &err);
    for (size_t i = 0; usable && i < settings->routers.count; i++)
        usable = read_router(settings->routers.items[i], WB_PUSH(&server.routers), &err);
    if (!usable || !load_server(settings, &server, &err))
        status = report(&err, WB_EXIT_USAGE);
    else if (!serve(&server, settings->listen, &err))
        status = report(&err, WB_EXIT_FAILED);
    free(server.routers.items);
    return status;
}

/* fetch */

static int run_fetch(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_id2r_parameters parameters;
    struct wb_dhki_client client = {&parameters, settings->servers, settings->timeout};
    struct wb_id2r_ticket ticket;
    struct wb_id2r_key key;
    struct wb_error err = {0};
    bool renews = settings->home != NULL;

    if (settings->parameters == NULL || settings->key == NULL || settings->servers.count == 0)
        return wb_usage_error(call, "give --parameters, --key and --server");
    if (renews == (settings->ticket != NULL))
        return wb_usage_error(call, "give --ticket for a first key, or --home to renew one");
    if (!wb_id2r_load(settings->parameters, WB_ID2R_PARAMETERS, &parameters, &err) ||
        !(renews ? wb_id2r_load(settings->key, WB_ID2R_KEY, &key, &err)
                 : wb_id2r_load(settings->ticket, WB_ID2R_TICKET, &ticket, &err)))
        return report(&err, WB_EXIT_USAGE);
    if (!renews && access(settings->key, F_OK) == 0 &&
        !wb_id2r_load(settings->key, WB_ID2R_KEY, &key, &err))
        return wb_usage_error(call, "%s is kept, since %s", settings->key, err.cause);
    if ((renews && !wb_dhki_renew(&client, settings->home, &key, &ticket, &err)) ||
        !wb_dhki_fetch(&client, &ticket, &key, &err) ||
        !wb_id2r_save(settings->key, WB_ID2R_KEY, &key, &err))
        return report(&err, WB_EXIT_FAILED);
    print_identity("A key", key.identity);
    return WB_EXIT_DONE;
}

#define FIELD(name) offsetof(struct settings, name)
#define PARAMETERS_OPTION                                                                          \
    { "parameters", WB_OPTION_TEXT, FIELD(parameters), "FILE", "the public parameters" }
#define SHARE_OPTION                                                                               \
    { "share", WB_OPTION_TEXT, FIELD(share), "FILE", "this AS's share of the master key" }

static const struct wb_option setup_options[] = {
    {"asn", WB_OPTION_LIST, FIELD(asns), "ASN", "an AS that gets a share"},
    {"threshold", WB_OPTION_NUMBER, FIELD(threshold), "N", "how many shares issue a key", "3", 2,
     WB_ID2R_MAX_SERVERS},
    {"lifetime", WB_OPTION_NUMBER, FIELD(lifetime), "SECONDS", "how long a router's identity lasts",
     "604800", 1, 31622400},
    {"output", WB_OPTION_TEXT, FIELD(output), "DIR", "where to write the parameters and shares"},
    {0},
};

static const struct wb_option enrol_options[] = {
    PARAMETERS_OPTION,
    SHARE_OPTION,
    {"router", WB_OPTION_TEXT, FIELD(router), "ID", "the router's BGP identifier"},
    {"ticket", WB_OPTION_TEXT, FIELD(ticket), "FILE", "where to write its ticket"},
    {0},
};

static const struct wb_option serve_options[] = {
    PARAMETERS_OPTION,
    SHARE_OPTION,
    {"router", WB_OPTION_LIST, FIELD(routers), "ID", "a router of this AS that may renew its key"},
    {"listen", WB_OPTION_LIST, FIELD(listen), "ADDR", "where to listen; else loopback, port 3325"},
    {0},
};

static const struct wb_option fetch_options[] = {
    PARAMETERS_OPTION,
    {"key", WB_OPTION_TEXT, FIELD(key), "FILE", "the router's key, to be written or renewed"},
    {"ticket", WB_OPTION_TEXT, FIELD(ticket), "FILE", "fetch the first key, with this ticket"},
    {"home", WB_OPTION_TEXT, FIELD(home), "ADDR", "renew the key, through this server of its AS"},
    {"server", WB_OPTION_LIST, FIELD(servers), "ADDR", "a server to ask for a share, in turn"},
    {"timeout", WB_OPTION_NUMBER, FIELD(timeout), "SECONDS", "how long to wait for each", "10", 1,
     3600},
    {0},
};

#define SUBCOMMAND(word, usage, phrase)                                                            \
    &(const struct wb_command) {                                                                   \
        .name = #word, .arguments = (usage), .summary = (phrase), .experimental = true,            \
        .groups = (const struct wb_option_group[]){{"Options", word##_options}, {0}},              \
        .settings_size = sizeof(struct settings), .run = run_##word,                               \
    }

static const struct wb_command *const subcommands[] = {
    SUBCOMMAND(setup, "--asn ASN... [--threshold N] --output DIR",
               "split a new master key among share servers, and destroy it"),
    SUBCOMMAND(enrol, "--parameters FILE --share FILE --router ID --ticket FILE",
               "write the ticket for a router's first key"),
    SUBCOMMAND(serve, "--parameters FILE --share FILE [--router ID]... [--listen ADDR]",
               "run an AS's share server"),
    SUBCOMMAND(fetch, "--parameters FILE --key FILE (--ticket FILE | --home ADDR) --server ADDR...",
               "collect a router's key from the share servers"),
    NULL,
};

const struct wb_command wb_cmd_id2r = {
    .name = "id2r",
    .arguments = "COMMAND [OPTION]...",
    .summary = "issue identity-based router keys, for paths that every AS signs",
    .details = "`waybill relay --path-scheme id2r` signs and verifies the paths.",
    .experimental = true,
    .subcommands = subcommands,
};
