/* The attack in section 2.1 of the id2r paper: a provider signs a ROA for its customer's prefix. */
#include "base/clock.h"
#include "base/command.h"
#include "base/log.h"
#include "bench/forge/forge.h"
#include "bench/lab/lab.h"

#include <stdio.h>

#define CUSTOMERS "10.2.0.0/16"

static const char *const settings[] = {"report", "enforce"};

static const struct claim {
    const char *story, *prefix, *origin;
    const char *verdicts[WB_COUNT(settings)];
} claims[] = {
    {"the customer's route", CUSTOMERS, "AS2", {"valid", "valid"}},
    {"the provider's own", "10.1.0.0/16", "AS1", {"valid", "valid"}},
    {"hijack, more specific", "10.2.1.0/24", "AS1", {"valid", "invalid"}},
    {"hijack", CUSTOMERS, "AS1", {"valid", "invalid"}},
};

static bool publish(struct wb_forge *forge, struct wb_error *err) {
    struct wb_forge_ca *provider =
        wb_forge_add_ca(wb_forge_add_anchor(forge, "registry", NULL), "provider", NULL);

    wb_forge_set_resources_text(wb_forge_certificate(provider), "10.0.0.0/8");
    struct wb_forge_ca *customer = wb_forge_add_ca(provider, "customer", NULL);
    wb_forge_set_resources_text(wb_forge_certificate(customer), CUSTOMERS);
    wb_forge_add_roa_text(customer, "own", 2, CUSTOMERS);
    wb_forge_add_roa_text(provider, "own", 1, "10.1.0.0/16");
    wb_forge_add_roa_text(provider, "hijack", 1, CUSTOMERS ", 10.2.1.0/24");
    printf("The provider, AS1, holds 10.0.0.0/8 and delegates " CUSTOMERS " to its customer, AS2.\n"
           "It then signs a ROA that gives those addresses to itself. Every signature is good.\n\n"
           "   %-38s  %-8s %s\n",
           "--longest-path", settings[0], settings[1]);
    return wb_forge_publish(forge, err);
}

/* Returns what `waybill explain` says, or NULL unless it starts with the right verdict. */
static const char *explain(struct wb_lab *lab, const struct wb_forge *forge,
                           const struct claim *claim, size_t setting, struct wb_error *err) {
    char now[WB_TIME_TEXT_SIZE];
    struct wb_child *child =
        wb_lab_run(lab,
                   WB_ARGV("waybill", "explain", claim->prefix, claim->origin, "--tal",
                           wb_forge_tals(forge), "--from", wb_forge_tree(forge), "--longest-path",
                           settings[setting], "--at", wb_time_text(wb_now(), now)),
                   WB_LAB_PATIENCE_SECONDS, err);
    const char *right =
        wb_lab_text(lab, "%s %s %s\n", claim->prefix, claim->origin, claim->verdicts[setting]);

    if (child == NULL)
        return NULL;
    const char *said = wb_child_output(child);
    if (strncmp(said, right, strlen(right)) == 0)
        return said;
    wb_error_set(err, NULL, "wrong under %s: %.*s", settings[setting], (int)strcspn(said, "\n"),
                 said);
    return NULL;
}

static bool judge_all(struct wb_lab *lab, const struct wb_forge *forge, struct wb_error *err) {
    const char *said = "";

    for (const struct claim *claim = claims; claim < claims + WB_COUNT(claims); claim++) {
        for (size_t setting = 0; setting < WB_COUNT(settings); setting++)
            if ((said = explain(lab, forge, claim, setting, err)) == NULL)
                return false;
        printf("   %-22s %s %s  %-8s %s\n", claim->story, claim->prefix, claim->origin,
               claim->verdicts[0], claim->verdicts[1]);
    }
    const char *conflict = strstr(said, "\nConflicts");
    if (conflict == NULL)
        return wb_fail(err, NULL, "the conflict is not reported");
    printf("\nPlain validation lets the hijack pass. `waybill explain` says why it now fails:\n%s",
           conflict);
    return true;
}

static int run(const struct wb_invocation *call) {
    struct wb_error err = {.object = call->command->name};
    struct wb_lab *lab = wb_lab_open(&err);
    struct wb_forge *forge =
        lab != NULL ? wb_forge_new(&(struct wb_forge_settings){wb_lab_path(lab, "forge")}, &err)
                    : NULL;

    bool is_right = forge != NULL && publish(forge, &err) && judge_all(lab, forge, &err);
    fflush(stdout);
    if (!is_right)
        wb_log_error(WB_LOG_ERROR, &err);
    wb_forge_free(forge);
    wb_lab_close(lab);
    return is_right ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

const struct wb_command wb_demo_upstream_hijack = {
    .name = "upstream-hijack",
    .arguments = "",
    .summary = "let a provider hijack its customer with a good ROA, then enforce the longest path",
    .run = run,
};
