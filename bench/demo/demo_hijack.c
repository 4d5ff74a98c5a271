/* The hijack in figure 1 of Jia et al., on real BIRD routers: first bare, then behind relays. */
#include "base/command.h"
#include "base/log.h"
#include "bench/forge/forge.h"
#include "bench/routers/network.h"

#include <stdio.h>

#define PREFIX "10.0.0.0/24"
#define DROP_MESSAGE "dropped " PREFIX

enum {
    HIJACKER = 1,
    VICTIM,
    TRANSIT,
    HOLDER,
};

static bool start_rp(struct wb_lab *lab, struct wb_lab_rp *rp, struct wb_error *err) {
    struct wb_forge *forge =
        wb_forge_new(&(struct wb_forge_settings){wb_lab_path(lab, "forge")}, err);

    if (forge == NULL)
        return false;
    struct wb_forge_ca *ca = wb_forge_add_ca(wb_forge_add_anchor(forge, "demo", NULL), "as4", NULL);
    wb_forge_add_roa_text(ca, NULL, HOLDER, PREFIX);
    const char *source =
        wb_lab_text(lab, "tal = %s\nfrom = %s\n", wb_forge_tals(forge), wb_forge_tree(forge));
    bool published = wb_forge_publish(forge, err);
    wb_forge_free(forge);
    return published && wb_lab_start_rp(lab, source, rp, err);
}

static bool play_without(struct wb_network *network, struct wb_error *err) {
    printf("   AS1 ---- AS2 ---- AS3 ---- AS4      Each is a real BIRD. AS4 holds " PREFIX ",\n"
           "                                       and AS1 announces it too.\n\n");
    if (!wb_network_start(network, err) ||
        !wb_network_wait_for_paths(network, VICTIM, PREFIX, "1, 3 4", err))
        return false;
    printf(
        "1. Without Waybill, AS2 hears the paths \"1\" and \"3 4\", and picks the shorter, \"1\".\n"
        "   The hijack works.\n");
    wb_network_stop(network);
    return true;
}

static bool play_with(struct wb_network *network, struct wb_error *err) {
    for (uint32_t asn = VICTIM; asn <= HOLDER; asn++)
        wb_network_as(network, asn)->relay_settings = "mode = attach";
    printf("2. AS4 publishes a ROA. The same routers start again, with AS2, AS3 and AS4 behind\n"
           "   `waybill relay`, which attaches the ROA to the route. AS2's relay logs:\n\n");
    if (!wb_network_start(network, err))
        return false;
    struct wb_child *relay = wb_network_as(network, VICTIM)->relay;
    if (!wb_child_wait_for_log(relay, DROP_MESSAGE, WB_LAB_PATIENCE_SECONDS, err) ||
        !wb_network_wait_for_paths(network, VICTIM, PREFIX, "3 4", err))
        return false;
    const char *line = strstr(wb_child_log(relay), DROP_MESSAGE);
    printf("   %.*s\n\n   AS2 now has the true path \"3 4\" alone. The hijack fails.\n",
           line != NULL ? (int)strcspn(line, "\n") : 0, line != NULL ? line : "");
    return true;
}

static int run(const struct wb_invocation *call) {
    static const char attach[] = "attach = yes";
    struct wb_error err = {.object = call->command->name};
    struct wb_lab_rp rp;
    struct wb_network network = {
        .lab = wb_lab_open(&err),
        .rp = &rp,
        .ases = {{HIJACKER, PREFIX}, {VICTIM}, {TRANSIT}, {HOLDER, PREFIX}},
        .peerings = {{{HIJACKER, VICTIM}},
                     {{VICTIM, TRANSIT}, {attach, attach}},
                     {{TRANSIT, HOLDER}, {attach, attach}}},
    };

    bool done = network.lab != NULL && play_without(&network, &err) &&
                start_rp(network.lab, &rp, &err) && play_with(&network, &err);
    fflush(stdout);
    if (!done)
        wb_log_error(WB_LOG_ERROR, &err);
    wb_lab_close(network.lab);
    return done ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

const struct wb_command wb_demo_hijack = {
    .name = "hijack",
    .arguments = "",
    .summary = "hijack a prefix on real BIRD routers, without Waybill and with it",
    .run = run,
};
