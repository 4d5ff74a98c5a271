#include "rp/walk/tals.h"

#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <strings.h>
#include <sys/stat.h>

/* Anchors move from `before` to `after` as their files are met. */
struct reading {
    wb_anchors before, after;
};

static struct wb_anchor *take_anchor(struct reading *reading, const char *path) {
    for (size_t i = 0; i < reading->before.count; i++) {
        struct wb_anchor *anchor = reading->before.items[i];
        if (anchor != NULL && strcmp(anchor->path, path) == 0) {
            reading->before.items[i] = NULL;
            return anchor;
        }
    }
    return wb_anchor_new(path);
}

static void merge_uris(struct wb_tal *tal, const struct wb_tal *more) {
    for (size_t i = 0; i < more->uri_count && tal->uri_count < WB_TAL_URIS_MOST; i++) {
        bool known = false;
        for (size_t j = 0; j < tal->uri_count; j++)
            known |= strcmp(tal->uris[j], more->uris[i]) == 0;
        if (!known)
            tal->uris[tal->uri_count++] = wb_copy_text(more->uris[i]);
    }
}

static void add(struct reading *reading, struct wb_anchor *anchor) {
    for (size_t i = 0; i < reading->after.count; i++) {
        struct wb_anchor *other = reading->after.items[i];
        if (anchor->root != NULL && other->root != NULL &&
            memcmp(anchor->tal.spki, other->tal.spki, sizeof other->tal.spki) == 0) {
            merge_uris(&other->tal, &anchor->tal);
            wb_anchor_free(anchor);
            return;
        }
    }
    *WB_PUSH(&reading->after) = anchor;
}

static void set_fault(struct wb_anchor *anchor, const struct wb_error *err) {
    char text[WB_ERROR_TEXT_SIZE];
    struct wb_error named = *err;
    named.object = anchor->path;
    free(anchor->tal_fault);
    anchor->tal_fault = wb_format("%s%s", wb_error_text(&named, text),
                                  anchor->root != NULL ? "; its last good content is used" : "");
}

static bool read_file(struct reading *reading, const char *path, struct wb_error *err) {
    struct wb_anchor *anchor = take_anchor(reading, path);
    struct wb_buffer bytes = {0};
    struct wb_tal tal = {0};
    bool good = wb_file_read(path, WB_TAL_SIZE_MOST, &bytes, err) &&
                wb_tal_parse(wb_buffer_cursor(&bytes), &tal, WB_FIRST_FAULT(err));
    if (good) {
        wb_anchor_set_tal(anchor, &tal);
        free(anchor->tal_fault);
        anchor->tal_fault = NULL;
    } else {
        set_fault(anchor, err);
    }
    wb_tal_free(&tal);
    wb_buffer_free(&bytes);
    add(reading, anchor);
    return good;
}

static int is_tal(const struct dirent *entry) {
    const char *dot = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && dot != NULL && strcasecmp(dot, ".tal") == 0;
}

static int by_name(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

/* Keeps the anchors of a folder that cannot be listed. False if there are none. */
static bool keep_folder(struct reading *reading, const char *folder, const struct wb_error *err) {
    size_t size = strlen(folder), count = reading->after.count;
    for (size_t i = 0; i < reading->before.count; i++) {
        struct wb_anchor *anchor = reading->before.items[i];
        if (anchor != NULL && strncmp(anchor->path, folder, size) == 0 &&
            anchor->path[size] == '/') {
            reading->before.items[i] = NULL;
            set_fault(anchor, err);
            add(reading, anchor);
        }
    }
    return reading->after.count != count;
}

static bool read_folder(struct reading *reading, const char *folder, struct wb_error *err) {
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, is_tal, by_name);
    bool listed = count > 0 && count <= WB_MAX_ANCHORS, any = false;
    if (count < 0)
        wb_error_set(err, NULL, "%s", strerror(errno));
    else if (count == 0)
        wb_error_set(err, NULL, "the folder has no *.tal file");
    else if (!listed)
        wb_error_set(err, NULL, "the folder has more than %d TALs", WB_MAX_ANCHORS);
    for (int i = 0; i < count; i++) {
        char *path = wb_format("%s/%s", folder, entries[i]->d_name);
        if (listed && read_file(reading, path, err))
            any = true;
        else if (listed)
            wb_error_set(err, err->rule, "%s: %s", entries[i]->d_name, err->cause);
        free(path);
        free(entries[i]);
    }
    free(entries);
    if (!listed)
        keep_folder(reading, folder, err);
    return any;
}

static bool read_path(struct reading *reading, const char *path, struct wb_error *err) {
    struct stat status;
    if (stat(path, &status) != 0) {
        wb_error_set(err, NULL, "%s", strerror(errno));
        return !keep_folder(reading, path, err) && read_file(reading, path, err);
    }
    return S_ISDIR(status.st_mode) ? read_folder(reading, path, err)
                                   : read_file(reading, path, err);
}

bool wb_tals_read(wb_anchors *anchors, struct wb_text_list paths, struct wb_error *err) {
    struct reading reading = {.before = *anchors};
    bool good = true;
    for (size_t i = 0; i < paths.count; i++) {
        struct wb_error fault = {.object = paths.items[i]};
        if (!read_path(&reading, paths.items[i], &fault) && good) {
            *err = fault;
            good = false;
        }
    }
    wb_anchors_free(&reading.before);
    *anchors = reading.after;
    return good;
}

bool wb_tals_reread(wb_anchors *anchors, struct wb_text_list paths) {
    uint8_t before[WB_SHA256_SIZE], after[WB_SHA256_SIZE];
    wb_anchors_digest(anchors, before);
    wb_tals_read(anchors, paths, &(struct wb_error){0});
    wb_anchors_digest(anchors, after);
    return memcmp(before, after, sizeof after) != 0;
}

void wb_anchors_digest(const wb_anchors *anchors, uint8_t digest[WB_SHA256_SIZE]) {
    struct wb_sha256 hash;
    wb_sha256_start(&hash);
    for (size_t i = 0; i < anchors->count; i++) {
        const struct wb_node *root = anchors->items[i]->root;
        if (root != NULL)
            wb_sha256_add(&hash, wb_cursor_of(root->key, sizeof root->key));
    }
    wb_sha256_finish(&hash, digest);
}

void wb_anchors_free(wb_anchors *anchors) {
    for (size_t i = 0; i < anchors->count; i++)
        wb_anchor_free(anchors->items[i]);
    free(anchors->items);
    *anchors = (wb_anchors){0};
}
