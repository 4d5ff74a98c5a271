#include "rp/vrp_feed.h"

#include "base/input.h"
#include "rp/fetch/download.h"
#include "rp/import/vrp_file.h"

#include <stdatomic.h>
#include <sys/stat.h>

struct wb_vrp_feed {
    const char *location;
    struct wb_download *download; /* NULL for a file. */
    atomic_bool cancelled;
    const struct wb_findings *findings; /* NULL if the last read failed. */
    struct stat status;                 /* Of the file, before that read. */
    uint8_t digest[WB_SHA256_SIZE];     /* Of the body, for servers that always send it. */
};

struct wb_vrp_feed *wb_vrp_feed_new(const char *location, const struct wb_fetch_settings *settings,
                                    struct wb_error *err) {
    struct wb_download *download = NULL;
    err->object = location;
    if (wb_is_url(location) && (download = wb_download_new(location, settings, err)) == NULL)
        return NULL;
    struct wb_vrp_feed *feed = WB_NEW(struct wb_vrp_feed);
    feed->location = location;
    feed->download = download;
    return feed;
}

static bool is_same_time(struct timespec a, struct timespec b) {
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

static bool is_same_file(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino &&
           (!S_ISREG(a->st_mode) ||
            (a->st_size == b->st_size && is_same_time(a->st_mtim, b->st_mtim) &&
             is_same_time(a->st_ctim, b->st_ctim)));
}

static bool replace(struct wb_vrp_feed *feed, const struct wb_findings *findings) {
    wb_findings_release(feed->findings);
    feed->findings = findings;
    return findings != NULL;
}

static bool read_file(struct wb_vrp_feed *feed, struct wb_error *err) {
    struct stat before = {0}, after;
    bool is_input = strcmp(feed->location, "-") == 0;
    bool exists = !is_input && stat(feed->location, &before) == 0;
    if (feed->findings != NULL && (is_input || (exists && is_same_file(&before, &feed->status))))
        return true;
    feed->status = before;
    if (!replace(feed, wb_vrp_file_read(feed->location, err)))
        return false;
    /* A CSV file that is being written in place can end between two rows and look whole. */
    if (exists && stat(feed->location, &after) == 0 && after.st_ino == before.st_ino &&
        S_ISREG(after.st_mode) &&
        (after.st_size != before.st_size || !is_same_time(after.st_mtim, before.st_mtim)))
        return replace(feed, NULL) || wb_fail(err, NULL, "it was written to while being read");
    return true;
}

static bool read_url(struct wb_vrp_feed *feed, struct wb_error *err) {
    struct wb_buffer body = {0};
    enum wb_download_result result = wb_download_run(feed->download, &body, err);
    bool good = result != WB_DOWNLOAD_FAILED;
    if (result == WB_DOWNLOAD_NEW) {
        uint8_t digest[WB_SHA256_SIZE];
        wb_sha256(wb_buffer_cursor(&body), digest);
        if (feed->findings == NULL || memcmp(digest, feed->digest, sizeof digest) != 0)
            good = replace(feed, wb_vrp_file_parse(wb_buffer_cursor(&body), feed->location, err));
        memcpy(feed->digest, digest, sizeof digest);
    } else if (good && feed->findings == NULL) {
        good = wb_fail(err, NULL, "the server says that it has not changed, but has sent nothing");
    }
    if (feed->findings == NULL)
        wb_download_forget(feed->download);
    wb_buffer_free(&body);
    return good;
}

const struct wb_findings *wb_vrp_feed_read(struct wb_vrp_feed *feed, struct wb_error *err) {
    bool good = feed->cancelled          ? wb_fail(err, NULL, "the run was cancelled")
                : feed->download != NULL ? read_url(feed, err)
                                         : read_file(feed, err);
    err->object = wb_input_name(feed->location);
    return good ? wb_findings_hold(feed->findings) : NULL;
}

void wb_vrp_feed_cancel(struct wb_vrp_feed *feed) {
    feed->cancelled = true;
    if (feed->download != NULL)
        wb_download_cancel(feed->download);
}

void wb_vrp_feed_free(struct wb_vrp_feed *feed) {
    if (feed == NULL)
        return;
    wb_download_free(feed->download);
    wb_findings_release(feed->findings);
    free(feed);
}
