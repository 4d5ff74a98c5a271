#include "base/log.h"
#include "base/system.h"
#include "rp/daemon/state.h"

#include <inttypes.h>

static bool switch_source(struct wb_daemon *daemon, struct wb_error *err) {
    struct wb_reload *reload = &daemon->reload;
    const struct wb_daemon_settings *settings = reload->config.settings;
    reload->switched_source = !wb_daemon_same_source(daemon->config.settings, settings);
    if (reload->switched_source)
        return wb_refresher_switch(daemon->refresher, &settings->source, err);
    wb_refresher_request(daemon->refresher); /* Each run reads the TALs again. */
    return true;
}

/* Switching the source is the last step that can fail, so a failure leaves all as it was. */
static void *run(void *user) {
    struct wb_daemon *daemon = user;
    struct wb_reload *reload = &daemon->reload;
    struct wb_error err = {0};
    char text[WB_ERROR_TEXT_SIZE];
    reload->succeeded = wb_config_reread(daemon->call, &daemon->config, &reload->config, &err) &&
                        switch_source(daemon, &err);
    if (reload->succeeded) {
        wb_publisher_set_policy(daemon->publisher, &reload->config.policy);
        wb_refresher_set_interval(daemon->refresher,
                                  wb_daemon_refresh_interval(reload->config.settings));
    } else {
        wb_log(WB_LOG_ERROR, "reload refused, and nothing has changed: %s",
               wb_error_text(&err, text));
    }
    atomic_store(&reload->is_done, true);
    wb_doorbell_ring(daemon->doorbell);
    return NULL;
}

void wb_reload_request(struct wb_daemon *daemon) {
    struct wb_reload *reload = &daemon->reload;
    reload->is_wanted = reload->worker.is_started;
    if (reload->is_wanted || daemon->stopping)
        return;
    wb_manager_notify(daemon->manager, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64,
                      wb_monotonic_ns() / 1000);
    wb_worker_start(&reload->worker, "reload", run, daemon);
}

static void adopt(struct wb_daemon *daemon) {
    struct wb_reload *reload = &daemon->reload;
    wb_invocation_apply_logging(reload->config.reread);
    if (reload->switched_source) {
        wb_invocation_free(daemon->source_settings);
        daemon->source_settings = reload->config.reread;
        reload->config.reread = NULL;
    }
    wb_config_free(&daemon->config);
    daemon->config = reload->config;
    reload->config = (struct wb_config){0};
    wb_daemon_configure_servers(daemon);
    if (!wb_daemon_same_listeners(daemon->call->settings, daemon->config.settings))
        wb_log(WB_LOG_WARNING, "changes to listeners and to --user take effect at the next start");
    wb_log(WB_LOG_INFO, "reloaded the settings");
}

void wb_reload_collect(struct wb_daemon *daemon) {
    struct wb_reload *reload = &daemon->reload;
    if (!atomic_exchange(&reload->is_done, false))
        return;
    wb_worker_stop(&reload->worker);
    if (reload->succeeded)
        adopt(daemon);
    wb_config_free(&reload->config);
    wb_manager_notify(daemon->manager, "READY=1");
    if (reload->is_wanted)
        wb_reload_request(daemon);
}
