#include "rp/walk/point.h"

#include "base/log.h"
#include "base/text.h"

#include <inttypes.h>

enum {
    /* A point with more files is shared among threads in slices of this size, and keeps the serial
     * numbers that let its objects be carried over one by one. */
    SLICE_FILES = 32,
    /* Slices at a time, which bounds the memory that they hold. */
    SLICES_MOST = 256,
};

/* One manifest, with what is needed to check the files on it. */
struct file_set {
    bool is_published; /* Else its files are found by hash. */
    bool is_parsed, is_stale;
    struct wb_manifest manifest;
    struct wb_revoked revoked;
    struct wb_last_good summary;
    struct wb_terms terms;
};

void wb_workspace_free(struct wb_workspace *workspace) {
    wb_harvest_free(&workspace->harvest);
    free(workspace->files.items);
    wb_buffer_free(&workspace->pins);
    wb_buffer_free(&workspace->record);
    *workspace = (struct wb_workspace){0};
}

static void release_set(struct file_set *set) {
    wb_signed_object_release(&set->manifest.object);
    wb_revoked_free(&set->revoked);
}

static struct wb_cursor manifest_name(const struct wb_point *point) {
    return wb_uri_file_name(wb_node_certificate(point->node).manifest_uri);
}

uint64_t wb_point_manifest_size(const struct wb_point *point) {
    struct wb_stored_file file;
    return wb_directory_find(&point->directory, manifest_name(point), &file) ? file.size : 0;
}

/* A small directory counts whole. A large one may be shared by many CAs. */
uint64_t wb_point_files_size(const struct wb_point *point) {
    struct wb_stored_file file;
    struct wb_cursor bytes;
    uint64_t size = 0;
    if (point->directory.count <= SLICE_FILES) {
        for (size_t i = 0; i < point->directory.count; i++)
            size += wb_directory_at(&point->directory, i, &file) ? file.size : 0;
    } else if (wb_directory_find(&point->directory, manifest_name(point), &file) &&
               wb_reader_bytes(point->reader, &file, &bytes)) {
        struct wb_manifest manifest;
        struct wb_manifest_entry entry;
        if (wb_manifest_parse(bytes, &manifest, &(struct wb_faults){0})) {
            while (wb_manifest_next(&manifest.entries, &entry))
                size += wb_directory_find(&point->directory, entry.name, &file) ? file.size : 0;
        }
        wb_signed_object_release(&manifest.object);
    }
    return size;
}

/* Resources are not kept in memory: they are read again from the certificates, up the tree for as
 * far as they are inherited. */
static struct wb_authority *load_authority(const struct wb_point *point, const struct wb_node *node,
                                           struct wb_error *err) {
    const struct wb_node *parent = node->parent;
    struct wb_cursor bytes = point->anchor_certificate;
    struct wb_cert cert;
    if (parent != NULL && !wb_reader_by_hash(point->reader, parent->result->repository,
                                             wb_node_certificate(node).hash.at, &bytes)) {
        wb_error_set(err, NULL, "the cache has lost the CA's certificate");
        return NULL;
    }
    if (!wb_cert_parse(bytes, parent == NULL ? WB_CERT_ANCHOR : WB_CERT_CA, &cert,
                       WB_FIRST_FAULT(err)))
        return NULL;
    bool inherits = false;
    for (size_t kind = 0; kind < WB_RESOURCE_KINDS; kind++)
        inherits |= cert.claims[kind].form == WB_CLAIM_INHERIT;
    if (!inherits || parent == NULL)
        return wb_authority_new(&cert, NULL, WB_FIRST_FAULT(err));
    struct wb_authority *above = load_authority(point, parent, err);
    struct wb_authority *authority =
        above == NULL ? NULL
                      : wb_authority_new(&cert, wb_authority_resources(above), WB_FIRST_FAULT(err));
    wb_authority_free(above);
    return authority;
}

static bool fail_lost(struct wb_cursor name, struct wb_error *err) {
    return wb_fail(err, NULL, "the cache has lost %.*s", WB_QUOTE(name));
}

/* A published file counts only under its own name in its own repository. Taking a match from
 * another would make the result depend on which was fetched first. `bytes` may be NULL. */
static bool find_file(const struct wb_point *point, const struct file_set *set,
                      struct wb_cursor name, struct wb_cursor hash, struct wb_cursor *bytes,
                      struct wb_error *err) {
    struct wb_stored_file file;
    if (!set->is_published)
        return bytes == NULL ||
               wb_reader_by_hash(point->reader, point->repository, hash.at, bytes) ||
               fail_lost(name, err);
    if (!wb_directory_find(&point->directory, name, &file))
        return wb_fail(err, "RFC 9286 section 6.4", "the listed file %.*s is missing",
                       WB_QUOTE(name));
    if (memcmp(file.hash, hash.at, sizeof file.hash) != 0)
        return wb_fail(err, "RFC 9286 section 6.5", "the listed file %.*s has another hash",
                       WB_QUOTE(name));
    return bytes == NULL || wb_reader_bytes(point->reader, &file, bytes) || fail_lost(name, err);
}

static void note_period(const struct wb_point *point, struct file_set *set, int64_t first,
                        int64_t last) {
    wb_window_narrow(&point->workspace->harvest.window, point->now, first, last);
    set->summary.not_before = WB_MAX(set->summary.not_before, first);
    set->summary.expires = WB_MIN(set->summary.expires, last);
}

static bool check_manifest(const struct wb_point *point, struct file_set *set,
                           struct wb_cursor bytes, struct wb_error *err) {
    struct wb_manifest *manifest = &set->manifest;
    struct wb_cursor uri = wb_node_certificate(point->node).manifest_uri;
    if (!wb_manifest_parse(bytes, manifest, WB_FIRST_FAULT(err)))
        return false;
    set->is_parsed = true;
    set->summary.version = manifest->version;
    set->summary.not_before = INT64_MIN;
    set->summary.expires = WB_NEVER;
    note_period(point, set, manifest->version.this_update, manifest->next_update);
    note_period(point, set, manifest->object.ee.not_before, manifest->object.ee.not_after);
    set->is_stale = point->now > manifest->next_update;
    return wb_manifest_check_time(manifest, point->now, WB_FIRST_FAULT(err)) &&
           (!set->is_published || wb_manifest_check_location(manifest, uri, WB_FIRST_FAULT(err)));
}

/* The manifest and the CRL vouch for each other, so the manifest's signature comes last. */
static bool check_crl(const struct wb_point *point, struct file_set *set, struct wb_error *err) {
    const struct wb_authority *authority = set->terms.authority;
    struct wb_manifest_entry entry;
    struct wb_cursor bytes;
    struct wb_crl crl;
    if (!wb_manifest_find_crl(&set->manifest, &entry, WB_FIRST_FAULT(err)) ||
        !find_file(point, set, entry.name, entry.hash, &bytes, err))
        return false;
    bool parsed = wb_crl_parse(bytes, &crl, WB_FIRST_FAULT(err));
    if (parsed)
        note_period(point, set, crl.this_update, crl.next_update);
    if (!parsed || !wb_authority_check_crl(authority, &crl, point->now, WB_FIRST_FAULT(err)))
        return wb_fail(err, err->rule, "its CRL %.*s: %s", WB_QUOTE(entry.name), err->cause);
    if (!wb_revoked_index(&crl, &set->revoked))
        wb_out_of_memory();
    set->terms.crl_name = entry.name;
    set->terms.revoked = &set->revoked;
    set->summary.crl_name = wb_name_digest(entry.name);
    set->summary.next_update = WB_MIN(set->manifest.next_update, crl.next_update);
    return wb_authority_check_object(authority, &set->manifest.object, &set->revoked, point->now,
                                     WB_FIRST_FAULT(err));
}

/* The order is enforced while the last good set is current. After that, a CA whose numbers went
 * wrong can recover (RFC 9981 section 1). */
static bool check_order(const struct wb_point *point, const struct file_set *set,
                        struct wb_error *err) {
    const struct wb_result *previous = point->node->result;
    if (previous == NULL || !previous->good.exists ||
        memcmp(previous->good.hash, set->summary.hash, WB_SHA256_SIZE) == 0)
        return true;
    const struct wb_last_good *good = &previous->good;
    if (point->now < good->not_before || point->now > good->expires ||
        wb_manifest_check_successor(&good->version, &set->summary.version,
                                    good->name != set->summary.name, WB_FIRST_FAULT(err)))
        return true;
    wb_window_narrow(&point->workspace->harvest.window, point->now, good->not_before,
                     good->expires);
    return false;
}

static bool was_usable_on_same_terms(const struct wb_node *node) {
    return node->result != NULL && node->result->usable &&
           memcmp(node->result->context, wb_node_certificate(node).context.at, WB_SHA256_SIZE) == 0;
}

static bool may_carry_over(const struct wb_node *node, const struct file_set *set) {
    return was_usable_on_same_terms(node) && node->result->good.crl_name == set->summary.crl_name;
}

static bool gather_files(const struct wb_point *point, struct file_set *set, struct wb_error *err) {
    __typeof__(point->workspace->files) *files = &point->workspace->files;
    struct wb_manifest_entry entry;
    files->count = 0;
    for (struct wb_cursor rest = set->manifest.entries; wb_manifest_next(&rest, &entry);)
        *WB_PUSH(files) = (struct wb_listed){.name = entry.name, .hash = entry.hash};
    set->terms.keeps_serials = files->count > SLICE_FILES;
    set->terms.previous = may_carry_over(point->node, set) ? point->node->result : NULL;
    wb_harvest_match(&set->terms, files->items, files->count);
    for (size_t i = 0; i < files->count; i++) {
        struct wb_listed *file = &files->items[i];
        bool carried = file->object != NULL || file->child.left != 0;
        if (!find_file(point, set, file->name, file->hash, carried ? NULL : &file->bytes, err))
            return false;
    }
    return true;
}

static bool open_published(const struct wb_point *point, struct file_set *set,
                           struct wb_error *err) {
    struct wb_cursor name = manifest_name(point), bytes;
    struct wb_stored_file file;
    if (!wb_directory_find(&point->directory, name, &file))
        return wb_fail(err, "RFC 9286 section 6.2", "the manifest is missing");
    if (!wb_reader_bytes(point->reader, &file, &bytes))
        return fail_lost(name, err);
    set->summary.bulk = point->bulk;
    set->is_published = set->summary.exists = true;
    set->summary.name = wb_name_digest(name);
    memcpy(set->summary.hash, file.hash, sizeof file.hash);
    return check_manifest(point, set, bytes, err) && check_crl(point, set, err) &&
           check_order(point, set, err) && gather_files(point, set, err);
}

/* The set is checked afresh: its CA may have lost resources since. */
static bool open_last_good(const struct wb_point *point, struct file_set *set,
                           const struct wb_last_good *good) {
    struct wb_error err = {0};
    struct wb_cursor bytes;
    set->summary = *good;
    return good->exists &&
           wb_reader_by_hash(point->reader, point->repository, good->hash, &bytes) &&
           check_manifest(point, set, bytes, &err) && check_crl(point, set, &err) &&
           gather_files(point, set, &err);
}

struct slices {
    const struct wb_terms *terms;
    const struct wb_listed *files;
    size_t file_count;
    struct wb_harvest *parts;
};

static void harvest_slice(size_t index, void *user) {
    const struct slices *slices = user;
    size_t end = WB_MIN(slices->file_count, (index + 1) * SLICE_FILES);
    wb_harvest_start(&slices->parts[index]);
    for (size_t i = index * SLICE_FILES; i < end; i++)
        wb_harvest_file(&slices->parts[index], slices->terms, &slices->files[i]);
}

static void harvest_files(const struct wb_point *point, const struct wb_terms *terms) {
    struct wb_workspace *workspace = point->workspace;
    struct slices slices = {terms, workspace->files.items, workspace->files.count, NULL};
    if (slices.file_count <= SLICE_FILES) {
        for (size_t i = 0; i < slices.file_count; i++)
            wb_harvest_file(&workspace->harvest, terms, &slices.files[i]);
        return;
    }
    size_t most = WB_MIN(slices.file_count / SLICE_FILES + 1, (size_t)SLICES_MOST);
    slices.parts = wb_alloc(most, sizeof *slices.parts);
    while (slices.file_count != 0 && !*point->cancelled) {
        size_t taken = WB_MIN(slices.file_count, most * SLICE_FILES);
        size_t count = (taken + SLICE_FILES - 1) / SLICE_FILES;
        wb_pool_share(point->pool, count, harvest_slice, &slices);
        for (size_t i = 0; i < count; i++)
            wb_harvest_merge(&workspace->harvest, &slices.parts[i]);
        slices.files += taken;
        slices.file_count -= taken;
    }
    for (size_t i = 0; i < most; i++)
        wb_harvest_free(&slices.parts[i]);
    free(slices.parts);
}

/* A set that is out of date stays pinned, since it may be the clock that is wrong. */
static void pin(struct wb_buffer *pins, const struct file_set *set) {
    struct wb_manifest_entry entry;
    if (!set->summary.exists)
        return;
    wb_put(pins, set->summary.hash, sizeof set->summary.hash);
    for (struct wb_cursor rest = set->manifest.entries; wb_manifest_next(&rest, &entry);)
        wb_put_cursor(pins, entry.hash);
}

/* So that a route's fate can be traced to the manifest that cost it a ROA. */
static void claim_listed_roas(const struct wb_point *point, const struct file_set *set) {
    struct wb_manifest_entry entry;
    struct wb_stored_file file;
    struct wb_cursor bytes;
    for (struct wb_cursor rest = set->manifest.entries; wb_manifest_next(&rest, &entry);) {
        if (wb_object_type_of_name(entry.name) == WB_TYPE_ROA &&
            wb_directory_find(&point->directory, entry.name, &file) &&
            wb_reader_bytes(point->reader, &file, &bytes))
            wb_harvest_claim(&point->workspace->harvest, bytes);
    }
}

static void reject_manifest(const struct wb_point *point, const struct file_set *set,
                            const struct wb_error *err) {
    struct wb_harvest *harvest = &point->workspace->harvest;
    if (set->is_parsed)
        claim_listed_roas(point, set);
    wb_harvest_reject(harvest, wb_node_certificate(point->node).manifest_uri, (struct wb_cursor){0},
                      err);
    *(set->is_stale ? &harvest->counts.stale_manifests : &harvest->counts.invalid_manifests) += 1;
}

/* For a last good set that could not be checked again. If it is in date and its terms are the same,
 * the store must have lost it, and what it yielded before still holds. */
static bool remember_last_good(const struct wb_point *point) {
    const struct wb_result *previous = point->node->result;
    struct wb_harvest *harvest = &point->workspace->harvest;
    if (!was_usable_on_same_terms(point->node) || point->node->is_shed ||
        point->now < previous->good.not_before || point->now > previous->good.expires)
        return false;
    wb_window_narrow(&harvest->window, point->now, previous->good.not_before,
                     previous->good.expires);
    wb_harvest_remember(harvest, &(struct wb_terms){.node = point->node,
                                                    .previous = previous,
                                                    .now = point->now,
                                                    .keeps_serials = previous->serials.left != 0});
    return true;
}

/* `is_open` says whether the last good set's files are at hand. */
static void fall_back(const struct wb_point *point, const struct file_set *published, bool is_open,
                      struct wb_result *draft, struct wb_error *err) {
    char until[WB_TIME_TEXT_SIZE];
    draft->usable = is_open || remember_last_good(point);
    if (draft->usable && point->repository == 0)
        return; /* The repository's own fault says it all. */
    if (draft->usable)
        wb_error_set(err, err->rule, "%s; the last good set serves until %s", err->cause,
                     wb_time_text(draft->good.expires, until));
    reject_manifest(point, published, err);
}

static void choose_and_harvest(const struct wb_point *point, const struct wb_authority *authority,
                               struct wb_result *draft) {
    struct wb_cursor uri = wb_node_certificate(point->node).manifest_uri;
    atomic_uint_fast64_t payloads = 0;
    struct wb_terms terms = {
        .node = point->node,
        .authority = authority,
        .directory = wb_uri_directory(uri),
        .program = point->program,
        .now = point->now,
        .max_depth = point->max_depth,
        .max_payloads = point->max_payloads,
        .payloads = &payloads,
    };
    struct file_set published = {.terms = terms}, last_good = {.terms = terms}, *set = &published;
    struct wb_error err = {0};
    bool is_open = draft->usable = open_published(point, &published, &err);
    if (is_open) {
        if (draft->good.exists && draft->good.name != published.summary.name)
            wb_log(WB_LOG_WARNING, "%.*s: RFC 9981 section 2: the CA has renamed its manifest",
                   (int)uri.left, (const char *)uri.at);
        draft->good = published.summary;
    } else {
        set = &last_good;
        is_open = open_last_good(point, set, &draft->good);
        fall_back(point, &published, is_open, draft, &err);
    }
    if (is_open) {
        point->workspace->harvest.counts.manifests++;
        point->workspace->harvest.counts.crls++;
        harvest_files(point, &set->terms);
    }
    pin(&point->workspace->pins, set);
    release_set(&published);
    release_set(&last_good);
}

/* Which files were skipped is a matter of timing, so none may count. The window still holds: while
 * the files that were checked come out the same, they pass the limit. */
static void refuse_harvest(const struct wb_point *point, struct wb_result *draft) {
    struct wb_harvest *harvest = &point->workspace->harvest;
    struct wb_window window = harvest->window;
    struct wb_error err;
    wb_harvest_free(harvest);
    wb_harvest_start(harvest);
    harvest->window = window;
    draft->usable = false;
    wb_error_set(&err, "--max-payloads", "the CA alone has more than %" PRIu64 " payloads",
                 point->max_payloads);
    reject_manifest(point, &(struct file_set){0}, &err);
}

struct wb_result *wb_point_validate(const struct wb_point *point) {
    struct wb_harvest *harvest = &point->workspace->harvest;
    struct wb_child ca = wb_node_certificate(point->node);
    struct wb_result draft = {.repository = point->repository,
                              .generation = point->directory.generation,
                              .bulk = point->bulk};
    struct wb_error err = {0};
    memcpy(draft.context, ca.context.at, sizeof draft.context);
    if (point->node->result != NULL)
        draft.good = point->node->result->good;
    wb_harvest_start(harvest);
    wb_buffer_clear(&point->workspace->pins);

    struct wb_authority *authority = load_authority(point, point->node, &err);
    if (authority != NULL) {
        choose_and_harvest(point, authority, &draft);
    } else {
        fall_back(point, &(struct file_set){0}, false, &draft, &err);
        /* The certificate may come back with no change to the directory. */
        if (!draft.usable || point->directory.generation != 0)
            harvest->window = (struct wb_window){point->now + 1, point->now};
    }
    wb_authority_free(authority);
    if (wb_batch_builder_weight(harvest->builder) > point->max_payloads)
        refuse_harvest(point, &draft);

    wb_buffer_clear(&harvest->text);
    wb_put_cursor(&harvest->text, wb_uri_directory(ca.manifest_uri));
    draft.batch = wb_batch_finish(harvest->builder, wb_buffer_text(&harvest->text));
    if (harvest->children.failed || harvest->serials.failed || harvest->text.failed ||
        point->workspace->pins.failed)
        wb_out_of_memory();
    draft.window = harvest->window;
    draft.counts = harvest->counts;
    draft.children = wb_buffer_cursor(&harvest->children);
    draft.serials = wb_buffer_cursor(&harvest->serials);
    return wb_result_new(&draft);
}
