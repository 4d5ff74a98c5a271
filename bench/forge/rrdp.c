/* The RRDP files of a repository (RFC 8182), streamed from its rsync tree. */
#include "base/encoding.h"
#include "base/file.h"
#include "bench/forge/tree.h"

#include <errno.h>
#include <inttypes.h>
#include <openssl/rand.h>
#include <stdio.h>

enum {
    SNAPSHOTS_KEPT = 3
}; /* A client may still be on its way to an older one. */

struct document {
    FILE *file;
    struct wb_sha256 hash;
    struct wb_buffer text, object;
};

static void begin_session(struct wb_forge_repository *repository) {
    uint16_t w[8];

    if (RAND_bytes((uint8_t *)w, sizeof w) != 1)
        wb_out_of_memory();
    snprintf(repository->session, sizeof repository->session,
             "%04x%04x-%04x-%04x-%04x-%04x%04x%04x", w[0], w[1], w[2], (w[3] & 0x0fff) | 0x4000,
             (w[4] & 0x3fff) | 0x8000, w[5], w[6], w[7]);
}

static const char *document_uri(const struct wb_forge_repository *repository, const char *root,
                                uint64_t serial, char uri[WB_FORGE_URI_SIZE]) {
    snprintf(uri, WB_FORGE_URI_SIZE, "%s%s/%s-%" PRIu64 ".xml", repository->https_uri,
             repository->session, root, serial);
    return uri;
}

static void put_root(struct wb_buffer *text, const struct wb_forge_repository *repository,
                     const char *root) {
    wb_put_format(text,
                  "<%s xmlns=\"http://www.ripe.net/rpki/rrdp\" version=\"1\" session_id=\"%s\" "
                  "serial=\"%" PRIu64 "\">\n",
                  root, repository->session, repository->serial);
}

/* `hash` may be NULL. */
static void put_reference(struct wb_buffer *text, const char *uri, const uint8_t *hash) {
    wb_put_text(text, " uri=\"");
    wb_put_markup(text, wb_cursor_of_text(uri));
    if (hash != NULL) {
        wb_put_text(text, "\" hash=\"");
        wb_put_hex(text, wb_cursor_of(hash, WB_SHA256_SIZE));
    }
    wb_put_text(text, "\"");
}

static void flush(struct document *document) {
    if (document->text.failed)
        wb_out_of_memory();
    wb_sha256_add(&document->hash, wb_buffer_cursor(&document->text));
    fwrite(document->text.bytes, 1, document->text.size, document->file);
    wb_buffer_clear(&document->text);
}

static bool differs(const struct wb_forge_presence *a, const struct wb_forge_presence *b) {
    return a->present != b->present ||
           (a->present && memcmp(a->hash, b->hash, sizeof a->hash) != 0);
}

/* Writes the element that takes a client from `known` to what is on disk. */
static bool put_change(struct document *document, const struct wb_forge_object *object,
                       const struct wb_forge_presence *known, struct wb_error *err) {
    bool present = object->file.on_disk.present;
    char uri[WB_FORGE_URI_SIZE];

    if (!differs(known, &object->file.on_disk))
        return true;
    wb_put_text(&document->text, present ? "<publish" : "<withdraw");
    put_reference(&document->text, wb_tree_uri(object, uri), known->present ? known->hash : NULL);
    if (present) {
        wb_buffer_clear(&document->object);
        if (!wb_tree_read(object->issuer->forge, uri, &document->object, err))
            return false;
        wb_put_text(&document->text, ">");
        wb_put_base64(&document->text, wb_buffer_cursor(&document->object));
    }
    wb_put_text(&document->text, present ? "</publish>\n" : "/>\n");
    flush(document);
    return true;
}

static bool put_changes(struct document *document, const struct wb_forge_repository *repository,
                        bool is_delta, struct wb_error *err) {
    static const struct wb_forge_presence nothing;

    for (size_t i = 0; i < repository->cas.count; i++) {
        const struct wb_forge_ca *ca = repository->cas.items[i];
        for (size_t j = 0; j < ca->objects.count; j++) {
            struct wb_forge_file *file = &ca->objects.items[j]->file;
            if (!put_change(document, ca->objects.items[j], is_delta ? &file->in_rrdp : &nothing,
                            err))
                return false;
            file->in_rrdp = file->on_disk;
        }
    }
    return true;
}

static bool write_document(const struct wb_forge_repository *repository, bool is_delta,
                           uint8_t hash[WB_SHA256_SIZE], struct wb_error *err) {
    const char *root = is_delta ? "delta" : "snapshot";
    char uri[WB_FORGE_URI_SIZE];
    char *path =
        wb_tree_path(repository->forge, document_uri(repository, root, repository->serial, uri));
    struct document document = {.file = fopen(path, "we")};
    bool ok = true, written = document.file != NULL;

    if (written) {
        wb_sha256_start(&document.hash);
        put_root(&document.text, repository, root);
        ok = put_changes(&document, repository, is_delta, err);
        wb_put_format(&document.text, "</%s>\n", root);
        flush(&document);
        wb_sha256_finish(&document.hash, hash);
        written = !ferror(document.file);
        written &= fclose(document.file) == 0;
    }
    ok = ok && (written || wb_fail(err, NULL, "%s: %s", path, strerror(errno)));
    wb_buffer_free(&document.text);
    wb_buffer_free(&document.object);
    free(path);
    return ok;
}

static bool write_notification(const struct wb_forge_repository *repository,
                               const uint8_t snapshot_hash[WB_SHA256_SIZE], struct wb_error *err) {
    size_t count = repository->deltas.count;
    struct wb_buffer text = {0};
    char uri[WB_FORGE_URI_SIZE];

    put_root(&text, repository, "notification");
    wb_put_text(&text, "<snapshot");
    put_reference(&text, document_uri(repository, "snapshot", repository->serial, uri),
                  snapshot_hash);
    for (size_t age = 0; age < WB_MIN(count, (size_t)WB_FORGE_MAX_DELTAS); age++) {
        const struct wb_forge_delta *delta = &repository->deltas.items[count - 1 - age];
        wb_put_format(&text, "/>\n<delta serial=\"%" PRIu64 "\"", delta->serial);
        put_reference(&text, document_uri(repository, "delta", delta->serial, uri), delta->hash);
    }
    wb_put_text(&text, "/>\n</notification>\n");
    if (text.failed)
        wb_out_of_memory();
    struct wb_cursor bytes = wb_buffer_cursor(&text);
    bool ok = wb_tree_write(repository->forge,
                            wb_tree_https_uri(repository, "notification.xml", uri), &bytes, err);
    wb_buffer_free(&text);
    return ok;
}

static bool has_changes(const struct wb_forge_repository *repository) {
    for (size_t i = 0; i < repository->cas.count; i++) {
        const struct wb_forge_ca *ca = repository->cas.items[i];
        for (size_t j = 0; j < ca->objects.count; j++)
            if (differs(&ca->objects.items[j]->file.in_rrdp, &ca->objects.items[j]->file.on_disk))
                return true;
    }
    return false;
}

static bool advance(struct wb_forge_repository *repository, struct wb_error *err) {
    char uri[WB_FORGE_URI_SIZE];

    if (++repository->serial == 1) {
        begin_session(repository);
        wb_tree_https_uri(repository, repository->session, uri);
        return wb_tree_make_folder(repository->forge, uri, err);
    }
    struct wb_forge_delta *delta = WB_PUSH(&repository->deltas);
    delta->serial = repository->serial;
    return write_document(repository, true, delta->hash, err);
}

bool wb_forge_write_rrdp(struct wb_forge_repository *repository, struct wb_error *err) {
    uint8_t hash[WB_SHA256_SIZE];
    char uri[WB_FORGE_URI_SIZE];
    bool due = repository->dirty && repository->https_uri != NULL &&
               (repository->serial == 0 || has_changes(repository));

    repository->dirty = false;
    if (!due)
        return true;
    if (!advance(repository, err) || !write_document(repository, false, hash, err) ||
        !write_notification(repository, hash, err))
        return false;
    if (repository->serial <= SNAPSHOTS_KEPT)
        return true;
    document_uri(repository, "snapshot", repository->serial - SNAPSHOTS_KEPT, uri);
    return wb_tree_write(repository->forge, uri, NULL, err);
}
