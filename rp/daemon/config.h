/* The settings in force, and what has been loaded from the files that they name. */
#pragma once

#include "rp/daemon/publisher.h"
#include "rp/daemon/settings.h"

struct wb_config {
    const struct wb_daemon_settings *settings;
    struct wb_invocation *reread; /* Owns the settings, unless it is NULL. */
    SSL_CTX *tls;                 /* NULL without TLS, or if the one before stays in use. */
    uint64_t tls_stamp;
    struct wb_policy policy;
    struct wb_rtr_settings rtr; /* With the defaults that depend on other settings. */
};

/* Borrows the invocation's settings, and loads no file. */
struct wb_config wb_config_of(const struct wb_invocation *call);

/* Skips files that are unchanged since `previous`, which may be NULL: once root has been dropped,
 * the key may be out of reach. */
bool wb_config_load_tls(struct wb_config *config, const struct wb_config *previous,
                        struct wb_error *err);
/* What the TLS files look like to the current user. */
uint64_t wb_config_tls_stamp(const struct wb_config *config);
bool wb_config_load_policy(struct wb_config *config, struct wb_error *err);

/* Reads the settings again, and checks every file that they name. On failure `err` may borrow from
 * `out`. Free `out` whatever the result. */
bool wb_config_reread(const struct wb_invocation *call, const struct wb_config *previous,
                      struct wb_config *out, struct wb_error *err);
void wb_config_free(struct wb_config *config);
