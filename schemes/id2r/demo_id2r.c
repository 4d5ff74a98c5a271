/* Figures 7 and 8 of the id²r paper, after its keys are issued by servers that cannot all be
 * trusted. */
#include "base/command.h"
#include "schemes/id2r/dhki.h"
#include "schemes/path/scenario.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    DOWN = 1,
    LIAR = 2,
    RENEWER = 5,
};

struct issuing {
    struct wb_lab *lab;
    const char *parameters, *settings;
    const char *addresses[WB_SCENARIO_ASES + 1];
    struct wb_error *err;
};

static struct wb_child *run_waybill(struct issuing *at, const char *const *argv) {
    return wb_lab_run(at->lab, argv, WB_LAB_PATIENCE_SECONDS, at->err);
}

static const char *share_of(struct wb_lab *lab, uint32_t asn) {
    return wb_lab_path(lab, wb_lab_text(lab, "setup/AS%" PRIu32 ".share", asn));
}

static const char *router_of(struct wb_lab *lab, uint32_t asn) {
    return wb_lab_text(lab, "10.255.0.%" PRIu32, asn);
}

/* An ordinary server will do, with a share of its own choosing and parameters to match. */
static bool make_liar(struct issuing *at, const char **parameters, const char **share) {
    struct wb_dhki_server server;

    if (!wb_id2r_load(*parameters, WB_ID2R_PARAMETERS, &server.parameters, at->err) ||
        !wb_id2r_load(*share, WB_ID2R_SHARE, &server.share, at->err))
        return false;
    server.share.value = wb_scalar_add(server.share.value, wb_scalar_of(1));
    server.parameters.servers[LIAR - 1].share = wb_ibs_parameters(server.share.value);
    *parameters = wb_lab_path(at->lab, "false.parameters");
    *share = wb_lab_path(at->lab, "false.share");
    return wb_id2r_save(*parameters, WB_ID2R_PARAMETERS, &server.parameters, at->err) &&
           wb_id2r_save(*share, WB_ID2R_SHARE, &server.share, at->err);
}

static bool start_server(struct issuing *at, uint32_t asn) {
    const char *parameters = at->parameters, *share = share_of(at->lab, asn);

    if (asn == LIAR && !make_liar(at, &parameters, &share))
        return false;
    struct wb_child *server = wb_lab_start(
        at->lab,
        WB_ARGV("waybill", "id2r", "serve", "--parameters", parameters, "--share", share,
                "--router", router_of(at->lab, asn), "--listen", at->addresses[asn]),
        at->err);
    return server != NULL &&
           wb_child_wait_for_log(server, "serving the share", WB_LAB_PATIENCE_SECONDS, at->err);
}

static bool set_up(struct issuing *at) {
    struct wb_lab *lab = at->lab;
    const char *settings = "";

    if (!run_waybill(at, WB_ARGV("waybill", "id2r", "setup", "--threshold=3", "--asn=1", "--asn=2",
                                 "--asn=3", "--asn=4", "--asn=5", "--asn=6", "--asn=7", "--asn=8",
                                 "--output", wb_lab_path(lab, "setup"))))
        return false;
    for (uint32_t asn = 1; asn <= WB_SCENARIO_ASES; asn++) {
        at->addresses[asn] = wb_lab_address(lab);
        settings = wb_lab_text(lab, "%sserver = %s\n", settings, at->addresses[asn]);
        if (asn != DOWN && !start_server(at, asn))
            return false;
    }
    at->settings = wb_lab_write(lab, "fetch.conf",
                                wb_lab_text(lab, "%sparameters = %s\ntimeout = %d\n", settings,
                                            at->parameters, WB_LAB_PATIENCE_SECONDS),
                                at->err);
    return at->settings != NULL;
}

/* Fails unless the router has noticed both bad servers. */
static struct wb_child *fetch(struct issuing *at, uint32_t asn, const char *flag,
                              const char *value) {
    struct wb_child *child =
        run_waybill(at, WB_ARGV("waybill", "id2r", "fetch", "--config", at->settings, "--key",
                                wb_scenario_key_path(at->lab, asn), flag, value));
    const char *lie = wb_lab_text(at->lab, "%s: its share is wrong", at->addresses[LIAR]);

    if (child == NULL || (strstr(wb_child_log(child), at->addresses[DOWN]) != NULL &&
                          strstr(wb_child_log(child), lie) != NULL))
        return child;
    wb_error_set(at->err, NULL, "AS%" PRIu32 " did not report both bad servers", asn);
    return NULL;
}

static struct wb_child *issue(struct issuing *at, uint32_t asn) {
    const char *ticket = wb_lab_path(at->lab, "ticket");

    if (!run_waybill(at, WB_ARGV("waybill", "id2r", "enrol", "--parameters", at->parameters,
                                 "--share", share_of(at->lab, asn), "--router",
                                 router_of(at->lab, asn), "--ticket", ticket)))
        return NULL;
    return fetch(at, asn, "--ticket", ticket);
}

static void quote(const char *text) {
    struct wb_cursor rest = wb_cursor_of_text(text), line;
    while (wb_take_until(&rest, '\n', &line))
        printf("   %.*s\n", (int)line.left, (const char *)line.at);
}

static const char *make_keys(struct wb_lab *lab, struct wb_forge_ca *ca, struct wb_error *err) {
    struct issuing at = {lab, wb_lab_path(lab, "setup/parameters"), .err = err};

    (void)ca;
    printf("The master key is split 3-of-8 among the ASes' servers, and destroyed. AS%d's server\n"
           "is down and AS%d's lies. Each router still gets its key, and AS%d's renews it:\n",
           DOWN, LIAR, RENEWER);
    if (!set_up(&at))
        return NULL;
    for (uint32_t asn = 1; asn <= WB_SCENARIO_ASES; asn++)
        if (issue(&at, asn) == NULL)
            return NULL;
    struct wb_child *renewal = fetch(&at, RENEWER, "--home", at.addresses[RENEWER]);
    if (renewal == NULL)
        return NULL;
    quote(wb_child_log(renewal));
    quote(wb_child_output(renewal));
    printf("\n");
    return wb_lab_text(lab, "path-parameters = %s\n", at.parameters);
}

static const struct wb_scenario scenario = {
    .picture = "            .----- AS9 ---.\n"
               "       .-- AS3 --- AS5 --- AS7\n"
               "     AS1            '-AS8   |\n"
               "       '-- AS4 --- AS6 -----'\n"
               "            '-AS2\n",
    .peerings = {{1, 3}, {3, 5}, {5, 7}, {5, 8}, {1, 4}, {4, 6}, {6, 7}, {2, 4}, {3, 9}, {7, 9}},
    .victim = 7,
    .honest_paths = "5 3 1, 6 4 1",
    .prepended_paths = "5 3 1 1 1, 6 4 1 1 1",
    .lies = {{"padded", 5, "5 3 4 1", "it is padded", "6 4 1"},
             {"shortened", 5, "5 1", "it is shortened", "6 4 1"},
             {"altered", 5, "5 4 1", "it is altered", "6 4 1"}},
    .replay = {"replayed", 9, "9 3 1", "it is replayed", "5 3 1, 6 4 1"},
    .make_keys = make_keys,
};

static int run(const struct wb_invocation *call) {
    return wb_scenario_play(&scenario, call->command->name);
}

const struct wb_command wb_demo_id2r = {
    .name = "id2r",
    .arguments = "",
    .summary = "issue keys from shares, and catch forged paths by one aggregate signature",
    .experimental = true,
    .run = run,
};
