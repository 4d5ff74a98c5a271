/* The settings of fetching. Embed the struct in a command's settings, with the table as a group. */
#pragma once

#include "base/command.h"

struct wb_fetch_settings {
    bool offline;
    const char *from;
    const char *ca_file;
    const char *proxy, *rsync_proxy;
    const char *rsync_program;
    bool no_rsync, no_rrdp;
    uint64_t rsync_fallback;                            /* Seconds. */
    uint64_t idle_timeout, fetch_timeout, run_timeout;  /* Seconds. */
    uint64_t max_object_size, max_repository_size;      /* Bytes. */
    uint64_t max_objects, max_repositories, max_deltas; /* Counts. */
    uint64_t max_fetches;
};

/* Has --offline, --from and --ca-file, but not --cache or --tal. */
extern const struct wb_option wb_fetch_options[];

/* Copies the texts too. Release the copy with wb_fetch_settings_free(). */
struct wb_fetch_settings wb_fetch_settings_copy(const struct wb_fetch_settings *settings);
void wb_fetch_settings_free(struct wb_fetch_settings *settings);
