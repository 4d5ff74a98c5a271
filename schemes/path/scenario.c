#include "schemes/path/scenario.h"

#include "base/command.h"
#include "base/log.h"

#include <inttypes.h>
#include <stdio.h>

#define HONEST "10.0.0.0/24"
#define PREPENDED "10.0.1.0/24"
#define REPLAYED HONEST

enum {
    ORIGIN = 1,
    OUTSIDER = WB_SCENARIO_ASES + 1,
};

static const char *const lied_about[WB_SCENARIO_LIES] = {"10.0.2.0/24", "10.0.3.0/24",
                                                         "10.0.4.0/24"};

const char *wb_scenario_key_path(struct wb_lab *lab, uint32_t asn) {
    return wb_lab_path(lab, wb_lab_text(lab, "AS%" PRIu32 ".key", asn));
}

/* Returns the scheme's lines for the relays, or NULL. */
static const char *start_rp(const struct wb_scenario *scenario, struct wb_lab *lab,
                            struct wb_lab_rp *rp, struct wb_error *err) {
    struct wb_forge *forge =
        wb_forge_new(&(struct wb_forge_settings){wb_lab_path(lab, "forge")}, err);

    if (forge == NULL)
        return NULL;
    struct wb_forge_ca *ca = wb_forge_add_anchor(forge, "demo", NULL);
    wb_forge_add_roa_text(ca, NULL, ORIGIN, "10.0.0.0/16-24");
    const char *source =
        wb_lab_text(lab, "tal = %s\nfrom = %s\n", wb_forge_tals(forge), wb_forge_tree(forge));
    const char *settings = scenario->make_keys(lab, ca, err);
    bool published = settings != NULL && wb_forge_publish(forge, err);
    wb_forge_free(forge);
    return published && wb_lab_start_rp(lab, source, rp, err) ? settings : NULL;
}

/* BIRD puts its own AS in front afterwards. */
static const char *filter_for(struct wb_lab *lab, const char *prefix, const char *path) {
    const char *steps = "";

    for (const char *asn = strchr(path, ' '); asn != NULL; asn = strchr(asn + 1, ' '))
        steps = wb_lab_text(lab, "bgp_path.prepend(%.*s); %s", (int)strcspn(asn + 1, " "), asn + 1,
                            steps);
    return wb_lab_text(lab, "if net = %s then { bgp_path.delete([1..%d]); %s}", prefix, OUTSIDER,
                       steps);
}

static void lay_out(const struct wb_scenario *scenario, const char *settings,
                    struct wb_network *network) {
    struct wb_lab *lab = network->lab;

    for (uint32_t asn = 1; asn <= WB_SCENARIO_ASES; asn++)
        network->ases[asn - 1] = (struct wb_network_as){
            .asn = asn,
            .export_filter = "",
            .relay_settings =
                wb_lab_text(lab, "%spath-key = %s\npath-sign = yes\npath-carry = yes\n", settings,
                            wb_scenario_key_path(lab, asn)),
        };
    network->ases[OUTSIDER - 1] =
        (struct wb_network_as){OUTSIDER, .export_filter = "if net != " REPLAYED " then reject;"};
    for (size_t i = 0; scenario->peerings[i][0] != 0; i++)
        memcpy(network->peerings[i].asns, scenario->peerings[i], sizeof scenario->peerings[i]);

    struct wb_network_as *origin = wb_network_as(network, ORIGIN);
    origin->prefix = HONEST " " PREPENDED;
    origin->export_filter = filter_for(lab, PREPENDED, "1 1 1");
    for (size_t i = 0; i < WB_SCENARIO_LIES; i++) {
        struct wb_network_as *liar = wb_network_as(network, scenario->lies[i].liar);
        origin->prefix = wb_lab_text(lab, "%s %s", origin->prefix, lied_about[i]);
        if (liar->export_filter[0] == '\0')
            liar->relay_settings =
                wb_lab_text(lab, "%spath-trust-speaker = yes\n", liar->relay_settings);
        liar->export_filter = wb_lab_text(lab, "%s %s", liar->export_filter,
                                          filter_for(lab, lied_about[i], scenario->lies[i].path));
    }
    /* The victim is a stub, so that what the liars hold does not depend on who speaks first. */
    wb_network_as(network, scenario->victim)->export_filter = "if true then reject;";
}

static bool show_paths(struct wb_network *network, uint32_t victim, const char *name,
                       const char *prefix, const char *paths, struct wb_error *err) {
    if (!wb_network_wait_for_paths(network, victim, prefix, paths, err))
        return false;
    printf("   %-10s %s: %s\n", name, prefix, paths);
    return true;
}

static bool show_lie(struct wb_network *network, uint32_t victim, const struct wb_lie *lie,
                     const char *prefix, struct wb_error *err) {
    struct wb_child *relay = wb_network_as(network, victim)->relay;
    const char *drop = wb_lab_text(network->lab, "dropped %s (path \"%s\"): the path failed: %s",
                                   prefix, lie->path, lie->reason);

    if (!wb_child_wait_for_log(relay, drop, WB_LAB_PATIENCE_SECONDS, err) ||
        !wb_network_wait_for_paths(network, victim, prefix, lie->rest, err))
        return false;
    const char *line = strstr(wb_child_log(relay), drop);
    const char *reason = line != NULL ? line + strlen(drop) - strlen(lie->reason) : "";
    printf("   %-10s %s: \"%s\" is dropped, which leaves %s\n   %-10s %.*s\n", lie->name, prefix,
           lie->path, lie->rest, "", (int)strcspn(reason, "\n"), reason);
    return true;
}

static bool play(const struct wb_scenario *scenario, const char *scheme, struct wb_lab *lab,
                 struct wb_error *err) {
    struct wb_lab_rp rp;
    struct wb_network network = {lab, &rp};
    uint32_t victim = scenario->victim;

    printf("%s\nEach AS is a real BIRD, and all but AS9 are behind `waybill relay`.\n\n",
           scenario->picture);
    const char *settings = start_rp(scenario, lab, &rp, err);
    if (settings == NULL)
        return false;
    lay_out(scenario, wb_lab_text(lab, "path-scheme = %s\n%s", scheme, settings), &network);
    printf("Honest routes from AS1 converge. AS%" PRIu32 " takes only verified paths, and has:\n",
           victim);
    if (!wb_network_start(&network, err) ||
        !show_paths(&network, victim, "plain", HONEST, scenario->honest_paths, err) ||
        !show_paths(&network, victim, "prepended", PREPENDED, scenario->prepended_paths, err))
        return false;
    printf("\nLies keep the true origin, so a ROA lets them through. AS%" PRIu32 " does not:\n",
           victim);
    for (size_t i = 0; i < WB_SCENARIO_LIES; i++)
        if (!show_lie(&network, victim, &scenario->lies[i], lied_about[i], err))
            return false;
    return show_lie(&network, victim, &scenario->replay, REPLAYED, err);
}

int wb_scenario_play(const struct wb_scenario *scenario, const char *scheme) {
    struct wb_error err = {0};

    setvbuf(stdout, NULL, _IOLBF, 0);
    struct wb_lab *lab = wb_lab_open(&err);
    bool done = lab != NULL && play(scenario, scheme, lab, &err);
    err.object = scheme;
    if (!done)
        wb_log_error(WB_LOG_ERROR, &err);
    wb_lab_close(lab);
    return done ? WB_EXIT_DONE : WB_EXIT_FAILED;
}
