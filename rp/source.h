/* Where payloads come from: the RPKI itself, or another validator's export. One thread at a time
 * runs a source; the calls that any thread may make say so. */
#pragma once

#include "base/command.h"
#include "rp/fetch/fetcher.h"
#include "rp/snapshot.h"

enum wb_longest_path {
    WB_LONGEST_PATH_REPORT,
    WB_LONGEST_PATH_ENFORCE,
};

struct wb_source_settings {
    struct wb_text_list tals;
    struct wb_text_list slurms;
    const char *cache, *vrps;
    uint64_t threads; /* 0: one for each core. */
    uint64_t max_depth, max_cas, max_payloads, max_anchor_size;
    enum wb_longest_path longest_path;
    struct wb_fetch_settings fetch; /* Has --offline and --from. */
};

extern const struct wb_option wb_source_options[];

/* The rows of a command's option groups, for a struct wb_source_settings at `offset`. */
#define WB_SOURCE_GROUPS(offset)                                                                   \
    {"Source", wb_source_options, (offset)}, {                                                     \
        "Fetching", wb_fetch_options, (offset) + offsetof(struct wb_source_settings, fetch)        \
    }

struct wb_source;

/* Fails on options that conflict, which is wrong usage. */
bool wb_source_check(const struct wb_source_settings *settings, struct wb_error *err);
/* Any thread: the same, and whether the VRP file or every TAL can be read. It leaves the cache
 * alone. */
bool wb_source_probe(const struct wb_source_settings *settings, struct wb_error *err);
/* Checks the settings, reads the TALs and opens the cache. `settings` and its texts must outlive
 * the source. A failure means WB_EXIT_USAGE. SLURM files are the caller's to load. */
struct wb_source *wb_source_open(const struct wb_source_settings *settings, struct wb_error *err);
/* No run may be under way. Findings outlive their source. Accepts NULL. */
void wb_source_close(struct wb_source *source);

/* The findings that the cache alone gives, quickly and with no fetch. NULL unless a run from the
 * same anchors was once completed there, and always for a VRP file. `generated` is when that
 * run ended. The caller releases them. */
const struct wb_findings *wb_source_recall(struct wb_source *source);

/* Receives a complete set while slow repositories are still being fetched: theirs are the stored
 * objects. It is called on the thread of the run, only with payloads that differ from those given
 * last, and never before a first complete run in this cache. It borrows `findings`. */
typedef void wb_source_interim(const struct wb_findings *findings, void *user);

/* Asked on the thread of a run that waits for slow repositories and could give an interim set. If
 * it says yes, the run ends with that set, and the caller should start the next at once: that takes
 * over the unfinished fetches, and polls all other repositories again. */
typedef bool wb_source_is_next_due(void *user);

/* Reads the TALs again, fetches and validates; or reads the VRP file again if it has changed, and
 * else gives the same findings as before. The caller releases them. The callbacks may be NULL.
 * NULL, with an error that is the caller's to log: no anchor validated, the file or the cache is
 * unusable, or the source was cancelled; with `interim`, also if nothing could be fetched and the
 * cache alone would give a partial first set. Faults of less reach are logged here, when they begin
 * and when they end. */
const struct wb_findings *wb_source_run(struct wb_source *source, wb_source_interim *interim,
                                        wb_source_is_next_due *is_next_due, void *user,
                                        struct wb_error *err);

/* After a run that ended but gave no set: its findings, which are not to be served but
 * say what became of each anchor and repository. Else NULL. Borrowed until the next run. */
const struct wb_findings *wb_source_failure(const struct wb_source *source);

/* Any thread: makes the current run and all later ones fail promptly. */
void wb_source_cancel(struct wb_source *source);

/* Any thread: appends the file with this SHA-256, such as a ROA of the latest findings or of those
 * before them. False if it is not stored, and always for a VRP file. */
bool wb_source_read_object(struct wb_source *source, const uint8_t hash[WB_SHA256_SIZE],
                           struct wb_buffer *out);

/* For one-shot commands: opens the source, loads SLURM, runs once with progress on a terminal, and
 * logs what goes wrong. Returns an enum wb_exit; on WB_EXIT_DONE the caller releases `*snapshot`.
 * If `kept` is not NULL it then gets the source, to read objects from and to close. */
int wb_source_snapshot(const struct wb_invocation *call, const struct wb_source_settings *settings,
                       const struct wb_snapshot **snapshot, struct wb_source **kept);
