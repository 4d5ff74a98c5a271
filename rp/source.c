#include "rp/source.h"

#include "base/log.h"
#include "rp/fetch/download.h"
#include "rp/slurm/slurm.h"
#include "rp/vrp_feed.h"
#include "rp/walk/tals.h"
#include "rp/walk/walk.h"

#include <errno.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEFAULT_TALS "/etc/tals"
#define SYSTEM_CACHE "/var/cache/waybill"
#define FIELD(name) offsetof(struct wb_source_settings, name)

const struct wb_option wb_source_options[] = {
    {"tal", WB_OPTION_LIST, FIELD(tals), "FILE|DIR",
     "a trust anchor locator, or a folder of them (default: " DEFAULT_TALS ")"},
    {"cache", WB_OPTION_TEXT, FIELD(cache), "DIR",
     "where fetched objects are kept (default: ~/.cache/waybill; for root, " SYSTEM_CACHE ")"},
    {"slurm", WB_OPTION_LIST, FIELD(slurms), "FILE", "local exceptions (RFC 8416)"},
    {"vrps", WB_OPTION_TEXT, FIELD(vrps), "FILE|URL",
     "take another validator's export instead of validating"},
    {"longest-path", WB_OPTION_CHOICE, FIELD(longest_path), "ACTION",
     "what to do with a ROA that contradicts one from a deeper CA (enforce departs from RFC 6811)",
     "report", .choices = (const char *const[]){"report", "enforce", NULL}},
    {"threads", WB_OPTION_NUMBER, FIELD(threads), "N", "threads that validate; 0 is one a core",
     "0", 0, WB_MAX_THREADS},
    {"max-depth", WB_OPTION_NUMBER, FIELD(max_depth), "N", "most CAs in a chain below an anchor",
     "32", 1, WB_MAX_DEPTH},
    {"max-cas", WB_OPTION_NUMBER, FIELD(max_cas), "N", "most CAs under one anchor", "1000000", 1,
     100000000},
    {"max-payloads", WB_OPTION_NUMBER, FIELD(max_payloads), "N",
     "most VRPs, ASPA providers and router keys under one anchor", "5000000", 1, 100000000},
    {"max-anchor-size", WB_OPTION_NUMBER, FIELD(max_anchor_size), "BYTES",
     "most bytes of objects under one anchor", "4000000000", 1},
    {0},
};

/* It has one or the other. */
struct wb_source {
    struct wb_walk *walk;
    struct wb_vrp_feed *feed;
};

bool wb_source_check(const struct wb_source_settings *settings, struct wb_error *err) {
    const char *validating = settings->tals.count != 0      ? "--tal"
                             : settings->fetch.offline      ? "--offline"
                             : settings->fetch.from != NULL ? "--from"
                                                            : NULL;
    if (settings->vrps != NULL && validating != NULL)
        return wb_fail(err, NULL, "--vrps takes the place of validation, so %s has no use with it",
                       validating);
    if (settings->vrps != NULL && settings->longest_path == WB_LONGEST_PATH_ENFORCE)
        return wb_fail(err, NULL,
                       "--longest-path enforce needs certificate chains, which --vrps lacks");
    if (settings->fetch.offline && settings->fetch.from != NULL)
        return wb_fail(err, NULL, "--offline and --from exclude each other");
    if (settings->cache != NULL && *settings->cache == '\0')
        return wb_fail(err, NULL, "--cache needs the name of a folder");
    return true;
}

static struct wb_text_list tals_of(const struct wb_source_settings *settings) {
    static const char *fallback[] = {DEFAULT_TALS};
    return settings->tals.count != 0 ? settings->tals : (struct wb_text_list){fallback, 1};
}

bool wb_source_probe(const struct wb_source_settings *settings, struct wb_error *err) {
    if (!wb_source_check(settings, err))
        return false;
    const char *vrps = settings->vrps;
    if (vrps != NULL && !wb_is_url(vrps) && strcmp(vrps, "-") != 0 && access(vrps, R_OK) != 0)
        return wb_fail(err, NULL, "%s: %s", vrps, strerror(errno));
    wb_anchors anchors = {0};
    bool good = settings->vrps != NULL || wb_tals_read(&anchors, tals_of(settings), err);
    for (size_t i = 0; good && i < anchors.count; i++) {
        if (anchors.items[i]->tal_fault != NULL)
            good = wb_fail(err, NULL, "%s", anchors.items[i]->tal_fault);
    }
    wb_anchors_free(&anchors);
    return good;
}

static bool is_absolute(const char *path) {
    return path != NULL && path[0] == '/';
}

/* The caller frees it. A service's user, who has no home, gets the system's folder. */
static char *default_cache(void) {
    const char *base = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    if (geteuid() == 0)
        return wb_copy_text(SYSTEM_CACHE);
    if (is_absolute(base))
        return wb_format("%s/waybill", base);
    if (is_absolute(home) && access(home, F_OK) == 0)
        return wb_format("%s/.cache/waybill", home);
    return wb_copy_text(SYSTEM_CACHE);
}

/* Debian's package leaves this TAL out unless its terms were accepted, and nothing else would show
 * that a whole region's routes are not-found. */
static void warn_if_arin_is_missing(struct wb_text_list tals) {
    wb_anchors anchors = {0};
    struct wb_error err = {0};
    bool is_missing = wb_tals_read(&anchors, tals, &err);
    for (size_t i = 0; i < anchors.count; i++)
        for (size_t j = 0; j < anchors.items[i]->tal.uri_count; j++)
            is_missing &= strstr(anchors.items[i]->tal.uris[j], ".arin.net/") == NULL;
    if (is_missing)
        wb_log(WB_LOG_WARNING, DEFAULT_TALS " has no TAL for ARIN, so its routes are not-found; "
                                            "\"dpkg-reconfigure rpki-trust-anchors\" adds it");
    wb_anchors_free(&anchors);
}

/* The daemon could not replace what root's fetches left in its cache, and would stop updating. */
static bool check_cache_owner(const char *cache, struct wb_error *err) {
    struct stat status;
    if (geteuid() != 0 || cache == NULL || strcmp(cache, SYSTEM_CACHE) != 0 ||
        stat(cache, &status) != 0 || status.st_uid == 0)
        return true;
    const struct passwd *owner = getpwuid(status.st_uid);
    err->object = SYSTEM_CACHE;
    return wb_fail(err, NULL,
                   "it belongs to the user %s, who could not update root's files; "
                   "run as that user, or give another --cache",
                   owner != NULL ? owner->pw_name : "of the daemon");
}

static struct wb_walk *open_walk(const struct wb_source_settings *settings, struct wb_error *err) {
    char *cache = settings->cache == NULL && settings->fetch.from == NULL ? default_cache() : NULL;
    struct wb_walk_settings walk_settings = {
        .tals = tals_of(settings),
        .cache = cache != NULL ? cache : settings->cache,
        .fetch = &settings->fetch,
        .threads = settings->threads,
        .max_depth = settings->max_depth,
        .max_cas = settings->max_cas,
        .max_payloads = settings->max_payloads,
        .max_anchor_size = settings->max_anchor_size,
        .enforces_longest_path = settings->longest_path == WB_LONGEST_PATH_ENFORCE,
    };
    bool may_use = settings->fetch.offline || check_cache_owner(walk_settings.cache, err);
    struct wb_walk *walk = may_use ? wb_walk_new(&walk_settings, err) : NULL;
    if (walk != NULL && settings->tals.count == 0)
        warn_if_arin_is_missing(walk_settings.tals);
    if (walk == NULL && settings->tals.count == 0 && err->object == walk_settings.tals.items[0])
        wb_error_set(err, err->rule, "%s; install rpki-trust-anchors, or give --tal", err->cause);
    if (walk == NULL && cache != NULL && err->object == cache) {
        wb_error_set(err, err->rule, "%s: %s; --cache names another folder", cache, err->cause);
        err->object = NULL;
    }
    free(cache);
    return walk;
}

struct wb_source *wb_source_open(const struct wb_source_settings *settings, struct wb_error *err) {
    struct wb_source source = {0};
    if (!wb_source_check(settings, err))
        return NULL;
    if (settings->vrps != NULL)
        source.feed = wb_vrp_feed_new(settings->vrps, &settings->fetch, err);
    else
        source.walk = open_walk(settings, err);
    return source.feed != NULL || source.walk != NULL ? wb_copy(&source, sizeof source) : NULL;
}

void wb_source_close(struct wb_source *source) {
    if (source == NULL)
        return;
    wb_walk_free(source->walk);
    wb_vrp_feed_free(source->feed);
    free(source);
}

const struct wb_findings *wb_source_recall(struct wb_source *source) {
    return source->walk != NULL ? wb_walk_recall(source->walk) : NULL;
}

static const struct wb_findings *run(struct wb_source *source,
                                     const struct wb_walk_watcher *watcher, struct wb_error *err) {
    return source->walk != NULL ? wb_walk_run(source->walk, watcher, err)
                                : wb_vrp_feed_read(source->feed, err);
}

const struct wb_findings *wb_source_run(struct wb_source *source, wb_source_interim *interim,
                                        wb_source_is_next_due *is_next_due, void *user,
                                        struct wb_error *err) {
    return run(source, &(struct wb_walk_watcher){interim, user, is_next_due}, err);
}

const struct wb_findings *wb_source_failure(const struct wb_source *source) {
    return source->walk != NULL ? wb_walk_failure(source->walk) : NULL;
}

void wb_source_cancel(struct wb_source *source) {
    if (source->walk != NULL)
        wb_walk_cancel(source->walk);
    else
        wb_vrp_feed_cancel(source->feed);
}

bool wb_source_read_object(struct wb_source *source, const uint8_t hash[WB_SHA256_SIZE],
                           struct wb_buffer *out) {
    return source->walk != NULL && wb_walk_read_object(source->walk, hash, out);
}

/* An archived file would otherwise give an empty set, in which every route is not-found. */
static bool check_expiry(const struct wb_findings *findings, struct wb_error *err) {
    int64_t latest = INT64_MIN;
    for (size_t i = 0; i < findings->issuers.count; i++) {
        const struct wb_issuer *issuer = &findings->issuers.items[i];
        for (uint32_t j = 0; j < issuer->batch->object_count; j++)
            latest = WB_MAX(latest, wb_object_expires(issuer, &issuer->batch->objects[j]));
    }
    char text[WB_TIME_TEXT_SIZE];
    return latest == INT64_MIN || latest >= wb_now() ||
           wb_fail(err, NULL,
                   "every entry has expired, the last at %s; for archived data, give --at",
                   wb_time_text(latest, text));
}

static int build(struct wb_source *source, const struct wb_source_settings *settings,
                 const struct wb_slurm *slurm, const struct wb_snapshot **snapshot,
                 struct wb_error *err) {
    const struct wb_findings *findings =
        run(source, &(struct wb_walk_watcher){.shows_progress = true}, err);
    if (findings == NULL)
        return source->feed != NULL && !wb_is_url(settings->vrps) ? WB_EXIT_USAGE : WB_EXIT_FAILED;
    bool usable = source->feed == NULL || check_expiry(findings, err);
    if (usable)
        *snapshot = wb_snapshot_build(findings, slurm, wb_now());
    if (usable && source->feed != NULL && (*snapshot)->expired_count != 0)
        wb_log(WB_LOG_WARNING, "%s: entries that have expired are left out: %zu; see --at",
               settings->vrps, (*snapshot)->expired_count);
    wb_findings_release(findings);
    return usable ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

int wb_source_snapshot(const struct wb_invocation *call, const struct wb_source_settings *settings,
                       const struct wb_snapshot **snapshot, struct wb_source **kept) {
    struct wb_error err = {0};
    const struct wb_slurm *slurm = NULL;
    struct wb_source *source = NULL;
    if (!wb_source_check(settings, &err))
        return wb_usage_error(call, "%s", err.cause);
    if (settings->slurms.count != 0)
        slurm = wb_slurm_load(settings->slurms.items, settings->slurms.count, &err);
    if (settings->slurms.count == 0 || slurm != NULL)
        source = wb_source_open(settings, &err);
    int status = source != NULL ? build(source, settings, slurm, snapshot, &err) : WB_EXIT_USAGE;
    if (status != WB_EXIT_DONE)
        wb_log_error(WB_LOG_ERROR, &err);
    if (status == WB_EXIT_DONE && kept != NULL)
        *kept = source;
    else
        wb_source_close(source);
    wb_slurm_release(slurm);
    return status;
}
