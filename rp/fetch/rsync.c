/* Fetching by rsync into a mirror under the cache, from which the store is then filled. */
#include "base/alloc.h"
#include "base/encoding.h"
#include "base/file.h"
#include "base/text.h"
#include "rp/fetch/attempt.h"
#include "rp/fetch/child.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define MIRRORS "rsync"
#define ITEM_MARK "item "

/* From rsync(1). */
enum {
    EXIT_PARTIAL = 23,
    EXIT_VANISHED = 24,
    EXIT_SILENT = 30,
    EXIT_NO_CONNECTION = 35,
    EXIT_CANNOT_RUN = 127,
};

struct mirror {
    struct wb_attempt *attempt;
    char *folder;
    int lock;
    uint64_t items, files, bytes;
    struct wb_error complaint; /* The first thing that rsync said. */
    bool is_partial, lacked_space, is_unwanted;
};

/* The folder is named by a hash, so no URI can lead outside the cache. */
static char *mirror_folder(const struct wb_attempt *attempt) {
    struct wb_buffer name = {0};
    uint8_t digest[WB_SHA256_SIZE];

    wb_sha256(wb_cursor_of_text(attempt->uri), digest);
    wb_put_hex(&name, wb_cursor_of(digest, sizeof digest));
    char *folder =
        wb_format("%s/" MIRRORS "/%s", wb_store_folder(attempt->store), wb_buffer_text(&name));
    wb_buffer_free(&name);
    return folder;
}

/* Waits for any other process that uses the mirror. */
static bool open_mirror(struct mirror *mirror) {
    struct wb_attempt *attempt = mirror->attempt;
    struct stat folder;

    if (attempt->settings->no_rsync)
        return wb_fail(&attempt->error, "--no-rsync", "not fetched");
    if (wb_store_folder(attempt->store) == NULL)
        return wb_fail(&attempt->error, NULL, "rsync needs a --cache");
    /* The server would expand these. */
    if (strpbrk(strchr(attempt->uri + strlen("rsync://"), '/'), "*?[") != NULL)
        return wb_fail(&attempt->error, "RFC 5781 section 2", "the URI has a wildcard");
    mirror->folder = mirror_folder(attempt);
    while (wb_deadline_check(&attempt->deadline, &attempt->error)) {
        if (!wb_folder_make(mirror->folder, &attempt->error)) {
            mirror->lacked_space = true;
            return false;
        }
        mirror->lock = open(mirror->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (mirror->lock < 0 && errno != ENOENT)
            return wb_fail(&attempt->error, NULL, "%s: %s", mirror->folder, strerror(errno));
        if (mirror->lock < 0)
            continue;
        if (flock(mirror->lock, LOCK_EX | LOCK_NB) == 0 && fstat(mirror->lock, &folder) == 0 &&
            folder.st_nlink != 0)
            return true;
        close(mirror->lock);
        mirror->lock = -1;
        poll(&(struct pollfd){attempt->deadline.cancel->descriptor, POLLIN}, 1, 100);
    }
    return false;
}

static void close_mirror(struct mirror *mirror) {
    struct wb_error *err = &mirror->attempt->error;
    char space[WB_SPACE_TEXT_SIZE];

    if (mirror->lacked_space)
        wb_error_set(err, NULL, "cannot write to the cache (%s): %s",
                     wb_space_text(wb_store_folder(mirror->attempt->store), space), err->cause);
    if (mirror->lock >= 0) {
        futimens(mirror->lock, NULL); /* When it was last asked for. */
        if (mirror->lacked_space || mirror->is_unwanted)
            wb_folder_remove(mirror->folder);
        close(mirror->lock);
    }
    free(mirror->folder);
}

static bool contains(struct wb_cursor text, const char *words) {
    return memmem(text.at, text.left, words, strlen(words)) != NULL;
}

/* rsync lists each item, changed or not, so the limits hold while it runs. */
static bool take_line(struct wb_cursor line, void *user, struct wb_error *err) {
    struct mirror *mirror = user;
    const struct wb_fetch_settings *settings = mirror->attempt->settings;
    struct wb_cursor digits;
    uint64_t size;

    if (wb_take_word(&line, ITEM_MARK)) {
        if (wb_take_until(&line, ' ', &digits) && line.left > 1 && line.at[1] == 'f' &&
            wb_decimal_parse(digits, settings->max_object_size, &size)) {
            mirror->files++;
            mirror->bytes += size;
        }
    } else if (contains(line, "No space left") || contains(line, "quota exceeded")) {
        mirror->lacked_space = true;
        return wb_fail(err, NULL, "rsync has no space left");
    } else if (mirror->complaint.cause[0] == '\0' && !wb_take_word(&line, "skipping ")) {
        wb_error_set(&mirror->complaint, NULL, "%.*s", (int)line.left, line.at);
    }
    mirror->is_unwanted = true;
    if (++mirror->items > settings->max_objects)
        return wb_fail(err, "--max-objects", "more than %" PRIu64 " files and folders",
                       settings->max_objects);
    if (mirror->bytes > settings->max_repository_size)
        return wb_fail(err, "--max-repository-size", "more than %" PRIu64 " bytes",
                       settings->max_repository_size);
    mirror->is_unwanted = false;
    return true;
}

/* Without rsync's other variables, some of which make it run a shell. */
static const char **environment_with(const char *proxy) {
    WB_ARRAY(const char *) list = {0};

    *WB_PUSH(&list) = "LC_ALL=C";
    *WB_PUSH(&list) = "RSYNC_PASSWORD=";
    if (proxy != NULL)
        *WB_PUSH(&list) = proxy;
    for (char **entry = environ; *entry != NULL; entry++) {
        struct wb_cursor name = wb_cursor_of_text(*entry);
        if (!wb_take_word(&name, "RSYNC_") && !wb_take_word(&name, "LC_ALL="))
            *WB_PUSH(&list) = *entry;
    }
    *WB_PUSH(&list) = NULL;
    return list.items;
}

static bool judge_exit(struct mirror *mirror, int status) {
    const struct wb_fetch_settings *settings = mirror->attempt->settings;
    struct wb_error *err = &mirror->attempt->error;

    if (status == 0 || status == EXIT_VANISHED)
        return true;
    if (status == EXIT_SILENT || status == EXIT_NO_CONNECTION)
        return wb_fail_idle(settings->idle_timeout, err);
    if (status == EXIT_CANNOT_RUN)
        return wb_fail(err, "--rsync-program", "cannot run %s", settings->rsync_program);
    mirror->is_partial = status == EXIT_PARTIAL && mirror->files != 0;
    return wb_fail(err, NULL, "rsync failed with status %d: %s", status, mirror->complaint.cause);
}

static bool run_rsync(struct mirror *mirror, bool is_module, const char *target) {
    struct wb_attempt *attempt = mirror->attempt;
    const struct wb_fetch_settings *settings = attempt->settings;
    const char *proxy =
        settings->rsync_proxy != NULL ? settings->rsync_proxy : getenv("RSYNC_PROXY");
    char *made[] = {
        wb_format("--timeout=%" PRIu64, settings->idle_timeout),
        wb_format("--contimeout=%" PRIu64, settings->idle_timeout),
        wb_format("--max-size=%" PRIu64, settings->max_object_size),
        wb_format("rsync%s", attempt->uri + strlen("rsync")), /* The scheme in lower case. */
        proxy != NULL ? wb_format("RSYNC_PROXY=%s", proxy) : NULL,
    };
    /* No links or devices; only names with the extension of RFC 9286 section 4.2.2. */
    static const char *const for_module[] = {"--recursive", "--delete-excluded", "--include=*/",
                                             "--include=*.[a-z][a-z][a-z]", "--exclude=*"};
    const char *arguments[24] = {
        settings->rsync_program,
        made[0],
        made[1],
        made[2],
        "--times",
        "--omit-dir-times",
        "--modify-window=-1",
        "--no-motd",
        "--no-human-readable",
        "--chmod=Du+rwx,Fu+rw,F-x",
        "-ii",
        ("--out-format=" ITEM_MARK "%l %i"),
    };
    size_t count = 0;
    int status;

    while (arguments[count] != NULL)
        count++;
    for (size_t i = 0; is_module && i < WB_COUNT(for_module); i++)
        arguments[count++] = for_module[i];
    arguments[count++] = made[3];
    arguments[count] = target;

    const char **environment = environment_with(made[4]);
    struct wb_child child = {arguments, environment, take_line, mirror};
    bool done = wb_child_run(&child, &attempt->deadline, &status, &attempt->error) &&
                judge_exit(mirror, status);
    for (size_t i = 0; i < WB_COUNT(made); i++)
        free(made[i]);
    free(environment);
    return done;
}

bool wb_rsync_update(struct wb_attempt *attempt) {
    struct mirror mirror = {attempt, .lock = -1};
    bool done = open_mirror(&mirror) && run_rsync(&mirror, true, mirror.folder);

    /* One unreadable file must not hold back the others. Manifests show what is missing. */
    if (done || mirror.is_partial) {
        bool imported = wb_tree_import(attempt, mirror.folder);
        const char *rule = imported ? NULL : attempt->error.rule;
        mirror.is_unwanted =
            attempt->store_failed || (rule != NULL && strcmp(rule, WB_BUDGET_RULE) == 0);
        done = done && imported;
    }
    close_mirror(&mirror);
    return done;
}

bool wb_rsync_anchor(struct wb_attempt *attempt, struct wb_buffer *out) {
    struct mirror mirror = {attempt, .lock = -1};
    bool done = open_mirror(&mirror);

    if (done) {
        char *path = wb_format("%s/anchor.cer", mirror.folder);
        unlink(path);
        done = run_rsync(&mirror, false, path) &&
               (access(path, F_OK) == 0 ||
                wb_fail(&attempt->error, NULL, "not a regular file within --max-object-size")) &&
               wb_tree_read_anchor(attempt, path, out);
        mirror.is_unwanted = true;
        free(path);
    }
    close_mirror(&mirror);
    return done;
}

static void prune_mirror(const char *path) {
    int lock = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    struct stat folder;

    if (lock < 0)
        return;
    if (fstat(lock, &folder) == 0 && llabs(time(NULL) - folder.st_mtime) > WB_PRUNE_UNUSED &&
        flock(lock, LOCK_EX | LOCK_NB) == 0)
        wb_folder_remove(path);
    close(lock);
}

void wb_rsync_prune(struct wb_store *store) {
    if (wb_store_folder(store) == NULL)
        return;
    char *parent = wb_format("%s/" MIRRORS, wb_store_folder(store));
    DIR *mirrors = opendir(parent);
    uint8_t digest[WB_SHA256_SIZE];

    for (const struct dirent *entry; mirrors != NULL && (entry = readdir(mirrors)) != NULL;) {
        /* The folder may be shared with another program's files. */
        if (!wb_hex_parse(wb_cursor_of_text(entry->d_name), digest, sizeof digest))
            continue;
        char *path = wb_format("%s/%s", parent, entry->d_name);
        prune_mirror(path);
        free(path);
    }
    if (mirrors != NULL)
        closedir(mirrors);
    free(parent);
}
