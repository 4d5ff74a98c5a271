#include "rp/fetch/settings.h"

#include "base/alloc.h"

#define FIELD(name) offsetof(struct wb_fetch_settings, name)

enum {
    WEEK = 7 * 24 * 3600
};

const struct wb_option wb_fetch_options[] = {
    {"offline", WB_OPTION_FLAG, FIELD(offline), NULL, "fetch nothing, and use the cache alone"},
    {"from", WB_OPTION_TEXT, FIELD(from), "DIR",
     "fetch nothing, and read rsync://HOST/PATH from DIR/HOST/PATH"},
    {"ca-file", WB_OPTION_TEXT, FIELD(ca_file), "FILE",
     "trust these PEM certificates for HTTPS, beside the system's"},
    {"proxy", WB_OPTION_TEXT, FIELD(proxy), "URL", "proxy for HTTPS, in place of $https_proxy"},
    {"rsync-proxy", WB_OPTION_TEXT, FIELD(rsync_proxy), "HOST:PORT",
     "HTTP proxy for rsync, in place of $RSYNC_PROXY"},
    {"rsync-program", WB_OPTION_TEXT, FIELD(rsync_program), "FILE", "the rsync to run", "rsync"},
    {"no-rsync", WB_OPTION_FLAG, FIELD(no_rsync), NULL, "never use rsync"},
    {"no-rrdp", WB_OPTION_FLAG, FIELD(no_rrdp), NULL, "never use RRDP"},
    {"rsync-fallback", WB_OPTION_NUMBER, FIELD(rsync_fallback), "SECONDS",
     "use rsync once RRDP has not worked for this long", "3600", 0, INT32_MAX},
    {"idle-timeout", WB_OPTION_NUMBER, FIELD(idle_timeout), "SECONDS",
     "give up on a server that is silent for this long", "30", 1, WEEK},
    {"fetch-timeout", WB_OPTION_NUMBER, FIELD(fetch_timeout), "SECONDS",
     "time for one repository or download", "900", 1, WEEK},
    {"run-timeout", WB_OPTION_NUMBER, FIELD(run_timeout), "SECONDS",
     "time for all the fetching of one run", "2700", 1, WEEK},
    {"max-object-size", WB_OPTION_NUMBER, FIELD(max_object_size), "BYTES",
     "leave out larger objects", "20000000", 1, 1000000000},
    {"max-repository-size", WB_OPTION_NUMBER, FIELD(max_repository_size), "BYTES",
     "refuse a larger repository or download", "2147483648", 1, UINT64_C(1) << 40},
    {"max-objects", WB_OPTION_NUMBER, FIELD(max_objects), "N",
     "refuse a repository with more objects", "1000000", 1, INT32_MAX},
    {"max-repositories", WB_OPTION_NUMBER, FIELD(max_repositories), "N",
     "repositories under one anchor", "1000", 1, INT32_MAX},
    {"max-deltas", WB_OPTION_NUMBER, FIELD(max_deltas), "N",
     "take the snapshot rather than more deltas", "300", 0, INT32_MAX},
    {"max-fetches", WB_OPTION_NUMBER, FIELD(max_fetches), "N", "fetches at once", "64", 1, 256},
    {0},
};

struct wb_fetch_settings wb_fetch_settings_copy(const struct wb_fetch_settings *settings) {
    struct wb_fetch_settings copy = *settings;

    for (const struct wb_option *option = wb_fetch_options; option->name != NULL; option++) {
        if (option->kind != WB_OPTION_TEXT)
            continue;
        const char **text = (const char **)((char *)&copy + option->offset);
        *text = wb_copy_text(*text);
    }
    return copy;
}

void wb_fetch_settings_free(struct wb_fetch_settings *settings) {
    for (const struct wb_option *option = wb_fetch_options; option->name != NULL; option++)
        if (option->kind == WB_OPTION_TEXT)
            free(*(char **)((char *)settings + option->offset));
    *settings = (struct wb_fetch_settings){0};
}
