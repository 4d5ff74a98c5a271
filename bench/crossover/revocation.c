/* How long a verdict outlives its ROA. Only a forged ROA can be revoked, so this has its own RP. */
#include "bench/crossover/study.h"

#include "base/clock.h"
#include "bench/forge/forge.h"

#include <signal.h>

static const enum wb_contender contenders[] = {WB_BY_RTR, WB_BY_ATTACH, WB_BY_QUERY, WB_BY_AUTO};
static const struct wb_vrp revoked = {{WB_IPV4, {192, 0, 2}, 24}, 24, 64496};
static const struct wb_vrp kept = {{WB_IPV4, {198, 51, 100}, 24}, 24, 64496};

struct trial {
    struct wb_testbed testbed;
    struct wb_forge *forge;
    struct wb_forge_object *roa;
    struct wb_scene scene;
};

/* Publishes the change, and times the router from the moment that the RP is told to refresh. Like
 * a speaker, it judges the route again only when told to. */
static bool await_verdict(struct trial *trial, struct wb_player *player,
                          enum wb_origin_state wanted, double *seconds, struct wb_error *err) {
    if (!wb_forge_publish(trial->forge, err))
        return false;
    uint64_t began = wb_monotonic_ns();
    kill(wb_child_pid(trial->testbed.daemon), SIGUSR1);
    while (wb_seconds_since(began) < WB_LAB_PATIENCE_SECONDS) {
        player->told_of_change = false;
        wb_player_turn(player, 1);
        if (player->told_of_change &&
            wb_player_judge(player, trial->scene.traffic->routes.items) == wanted) {
            *seconds = wb_seconds_since(began);
            return true;
        }
    }
    return wb_fail(err, NULL, "mode %s kept a stale verdict for %d s",
                   wb_contender_names[player->contender], WB_LAB_PATIENCE_SECONDS);
}

/* Each repeat attaches the ROA anew, since restoring it makes another file. */
static bool revoke_once(struct trial *trial, enum wb_contender contender, double *seconds,
                        struct wb_error *err) {
    struct wb_traffic traffic = {0};
    struct wb_announcement *announced = WB_PUSH(&traffic.routes);
    struct wb_player player = {&trial->scene, contender};
    double restoring;

    announced->prefix = revoked.prefix;
    announced->origin = revoked.asn;
    trial->scene.traffic = &traffic;
    bool worked = wb_traffic_prepare(&traffic, trial->scene.table, trial->scene.query, err) &&
                  wb_player_open(&player, err);
    wb_forge_revoke(trial->roa);
    worked = worked && await_verdict(trial, &player, WB_ORIGIN_NOT_FOUND, seconds, err);
    wb_forge_restore(trial->roa);
    worked = worked && await_verdict(trial, &player, WB_ORIGIN_VALID, &restoring, err);
    wb_player_close(&player);
    wb_traffic_free(&traffic);
    trial->scene.traffic = NULL;
    return worked;
}

static bool measure(struct wb_study *study, struct trial *trial, enum wb_contender contender,
                    struct wb_error *err) {
    struct wb_samples samples = {0};
    double seconds;

    for (size_t repeat = 0; repeat < study->repeats; repeat++) {
        if (!wb_study_step(study, &trial->scene, "a revocation", repeat, err) ||
            !revoke_once(trial, contender, &seconds, err))
            return false;
        wb_samples_add(&samples, seconds);
    }
    struct wb_spread stale = wb_samples_spread(&samples);
    WB_SHEET_ADD(&study->sheets[WB_SHEET_REVOCATION], {.text = wb_contender_names[contender]},
                 WB_SPREAD_CELLS(stale));
    return true;
}

static bool serve(struct trial *trial, struct wb_error *err) {
    struct wb_forge_ca *anchor = wb_forge_add_anchor(trial->forge, "bench", NULL);
    struct wb_forge_ca *holder = wb_forge_add_ca(anchor, "holder", NULL);
    const char *tals = wb_forge_tals(trial->forge);
    struct wb_testbed_source source = {{&tals, 1}, .from = wb_forge_tree(trial->forge)};

    wb_forge_set_resources_text(wb_forge_certificate(holder), "192.0.2.0/24, 198.51.100.0/24");
    trial->roa = wb_forge_add_roa(holder, "revoked", &revoked, 1);
    wb_forge_add_roa(holder, "kept", &kept, 1);
    return wb_forge_publish(trial->forge, err) && wb_testbed_serve(&trial->testbed, &source, err);
}

bool wb_study_revocation(struct wb_study *study, struct wb_error *err) {
    struct wb_lab *lab = study->testbed.lab;
    struct trial trial = {
        {lab}, wb_forge_new(&(struct wb_forge_settings){wb_lab_path(lab, "revocation")}, err)};
    struct wb_vrp_table *table = trial.forge != NULL && serve(&trial, err)
                                     ? wb_testbed_read_table(&trial.testbed, err)
                                     : NULL;
    bool worked = table != NULL;

    trial.scene = (struct wb_scene){trial.testbed.rtr, trial.testbed.query, table};
    for (size_t i = 0; worked && i < WB_COUNT(contenders); i++)
        worked = measure(study, &trial, contenders[i], err);
    wb_child_stop(trial.testbed.daemon);
    wb_vrp_table_free(table);
    wb_forge_free(trial.forge);
    return worked;
}
