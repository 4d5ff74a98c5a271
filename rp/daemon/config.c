#include "rp/daemon/config.h"

#include "base/file.h"
#include "base/log.h"
#include "base/map.h"
#include "rp/slurm/slurm.h"

struct wb_config wb_config_of(const struct wb_invocation *call) {
    const struct wb_daemon_settings *settings = call->settings;
    struct wb_config config = {.settings = settings, .rtr = settings->rtr};
    /* Half, since runs do not end evenly, and none's change should wait for the last one's turn. */
    if (settings->refresh != 0 && settings->refresh < config.rtr.notify_interval &&
        !wb_invocation_has(call, "rtr-notify-interval"))
        config.rtr.notify_interval = settings->refresh / 2;
    if (settings->max_age != 0 && settings->refresh >= settings->max_age)
        wb_log(WB_LOG_WARNING, "--refresh is not shorter than --max-age, so data may become too "
                               "old between refreshes");
    return config;
}

uint64_t wb_config_tls_stamp(const struct wb_config *config) {
    const struct wb_tls_files *files = &config->settings->tls;
    const char *paths[] = {files->certificate, files->key, files->ca};
    uint64_t stamp = 0;
    for (size_t i = 0; i < WB_COUNT(paths); i++) {
        stamp *= 31;
        if (paths[i] != NULL)
            stamp += wb_hash(wb_cursor_of_text(paths[i])) ^ wb_files_stamp(&paths[i], 1);
    }
    return stamp;
}

bool wb_config_load_tls(struct wb_config *config, const struct wb_config *previous,
                        struct wb_error *err) {
    config->tls_stamp = wb_config_tls_stamp(config);
    if (config->settings->tls.certificate == NULL ||
        (previous != NULL && previous->tls_stamp == config->tls_stamp))
        return true;
    config->tls = wb_tls_server_context(&config->settings->tls, err);
    return config->tls != NULL;
}

bool wb_config_load_policy(struct wb_config *config, struct wb_error *err) {
    struct wb_text_list paths = config->settings->source.slurms;
    config->policy = (struct wb_policy){
        .slurm_paths = paths,
        .slurm_stamp = wb_files_stamp(paths.items, paths.count),
        .max_age = config->settings->max_age,
    };
    if (paths.count == 0)
        return true;
    config->policy.slurm = wb_slurm_load(paths.items, paths.count, err);
    return config->policy.slurm != NULL;
}

bool wb_config_reread(const struct wb_invocation *call, const struct wb_config *previous,
                      struct wb_config *out, struct wb_error *err) {
    struct wb_invocation *reread = wb_invocation_reread(call, err);
    *out = (struct wb_config){0};
    if (reread == NULL)
        return false;
    *out = wb_config_of(reread);
    out->reread = reread;
    return wb_daemon_settings_check(out->settings, err) &&
           wb_source_probe(&out->settings->source, err) && wb_config_load_tls(out, previous, err) &&
           wb_config_load_policy(out, err);
}

void wb_config_free(struct wb_config *config) {
    wb_invocation_free(config->reread);
    SSL_CTX_free(config->tls);
    wb_slurm_release(config->policy.slurm);
    *config = (struct wb_config){0};
}
