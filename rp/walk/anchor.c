#include "rp/walk/anchor.h"

#include "base/text.h"

struct wb_anchor *wb_anchor_new(const char *path) {
    struct wb_anchor *anchor = WB_NEW(struct wb_anchor);
    struct wb_cursor name = wb_uri_file_name(wb_cursor_of_text(path));
    if (name.left > 4 && wb_text_is(wb_cursor_of(name.at + name.left - 4, 4), ".tal"))
        name.left -= 4;
    anchor->name = wb_format("%.*s", (int)name.left, (const char *)name.at);
    anchor->path = wb_copy_text(path);
    return anchor;
}

static void drop_state(struct wb_anchor *anchor) {
    wb_node_free(anchor->root);
    wb_buffer_free(&anchor->certificate);
    free(anchor->uri);
    anchor->root = NULL;
    anchor->uri = NULL;
    anchor->completed = 0;
    anchor->record_read = anchor->valid = anchor->was_given = false;
}

static void start_afresh(struct wb_anchor *anchor) {
    drop_state(anchor);
    anchor->root = wb_node_new_root(anchor, wb_cursor_of(anchor->tal.spki, WB_RSA_SPKI_SIZE));
}

void wb_anchor_free(struct wb_anchor *anchor) {
    if (anchor == NULL)
        return;
    drop_state(anchor);
    wb_tal_free(&anchor->tal);
    wb_buffer_free(&anchor->entry);
    free(anchor->name);
    free(anchor->path);
    free(anchor->tal_fault);
    free(anchor->fault);
    free(anchor);
}

void wb_anchor_set_tal(struct wb_anchor *anchor, struct wb_tal *tal) {
    bool same = anchor->root != NULL && memcmp(tal->spki, anchor->tal.spki, sizeof tal->spki) == 0;
    wb_tal_free(&anchor->tal);
    anchor->tal = *tal;
    *tal = (struct wb_tal){0};
    if (!same)
        start_afresh(anchor);
}

void wb_anchor_forget(struct wb_anchor *anchor) {
    if (anchor->root != NULL)
        start_afresh(anchor);
}

void wb_anchor_record_key(const struct wb_anchor *anchor, uint8_t key[WB_ANCHOR_KEY_SIZE]) {
    memcpy(key, anchor->root->key, WB_RECORD_KEY_SIZE);
    key[WB_RECORD_KEY_SIZE] = 'a';
}

static void keep(struct wb_anchor *anchor, struct wb_cursor certificate, struct wb_cursor uri) {
    wb_buffer_clear(&anchor->certificate);
    wb_put_cursor(&anchor->certificate, certificate);
    if (anchor->certificate.failed)
        wb_out_of_memory();
    free(anchor->uri);
    anchor->uri = wb_format("%.*s", (int)uri.left, (const char *)uri.at);
}

void wb_anchor_load(struct wb_anchor *anchor, struct wb_store *store) {
    if (anchor->record_read)
        return;
    uint8_t key[WB_ANCHOR_KEY_SIZE];
    struct wb_cursor record, uri;
    uint64_t completed;
    wb_anchor_record_key(anchor, key);
    struct wb_reader *reader = wb_reader_begin(store);
    if (wb_reader_record(reader, wb_cursor_of(key, sizeof key), &record) &&
        wb_take_u64(&record, &completed) && wb_take_sized32(&record, &uri)) {
        anchor->completed = (int64_t)completed;
        keep(anchor, record, uri);
    }
    wb_reader_end(reader);
    anchor->record_read = true;
}

void wb_anchor_save(const struct wb_anchor *anchor, struct wb_store *store) {
    uint8_t key[WB_ANCHOR_KEY_SIZE];
    struct wb_buffer record = {0};
    const char *uri = anchor->uri == NULL ? "" : anchor->uri;
    wb_anchor_record_key(anchor, key);
    wb_put_u64(&record, (uint64_t)anchor->completed);
    wb_put_u32(&record, (uint32_t)strlen(uri));
    wb_put_text(&record, uri);
    wb_put_cursor(&record, wb_buffer_cursor(&anchor->certificate));
    if (record.failed)
        wb_out_of_memory();
    wb_store_put_record(store, wb_cursor_of(key, sizeof key), wb_buffer_cursor(&record),
                        (struct wb_cursor){0});
    wb_buffer_free(&record);
}

/* What a round of choosing has found so far. */
struct choice {
    int64_t now;
    struct wb_window window;
    struct wb_cert fetched;
    const char *fetched_from; /* NULL unless `fetched` is acceptable. */
    struct wb_error refusal;  /* Of the first certificate that came and was not. */
    struct wb_error failure;  /* Of the first fetch that failed. */
    bool pending;
};

static bool check(const struct wb_anchor *anchor, struct choice *choice, struct wb_cursor bytes,
                  struct wb_cert *cert, struct wb_error *err) {
    if (!wb_cert_parse(bytes, WB_CERT_ANCHOR, cert, WB_FIRST_FAULT(err)))
        return false;
    wb_window_narrow(&choice->window, choice->now, cert->not_before, cert->not_after);
    return wb_anchor_check(cert, &anchor->tal, choice->now, WB_FIRST_FAULT(err)) &&
           wb_cert_check_publication_point(cert, WB_FIRST_FAULT(err));
}

static void consider(const struct wb_anchor *anchor, struct choice *choice, const char *uri,
                     const struct wb_fetched *fetched) {
    struct wb_error err = {.object = uri};
    if (fetched->error != NULL) {
        wb_error_set(&err, NULL, "%s", fetched->error);
        if (choice->failure.object == NULL)
            choice->failure = err;
    } else if (check(anchor, choice, fetched->certificate, &choice->fetched, &err)) {
        choice->fetched_from = uri;
    } else if (choice->refusal.object == NULL) {
        choice->refusal = err;
    }
}

/* Tries the URIs of one scheme and then those of the other, until one gives a good certificate.
 * After `waiter` is parked, nothing of the anchor may be touched. */
static void fetch(const struct wb_anchor *anchor, struct choice *choice,
                  struct wb_requests *requests, bool rsync_first, struct wb_task *waiter) {
    size_t count = anchor->tal.uri_count;
    for (size_t i = 0; i < 2 * count && choice->fetched_from == NULL && !choice->pending; i++) {
        const char *uri = anchor->tal.uris[i % count];
        const struct wb_fetched *fetched;
        bool is_rsync =
            wb_take_word(&(struct wb_cursor){(const uint8_t *)uri, strlen(uri)}, "rsync:");
        if ((is_rsync == rsync_first) != (i < count))
            continue;
        if (wb_requests_anchor(requests, uri, waiter, &fetched) == WB_ANSWER_READY)
            consider(anchor, choice, uri, fetched);
        else
            choice->pending = true;
    }
}

static char *explain(const struct wb_anchor *anchor, const struct choice *choice,
                     const struct wb_error *stored) {
    char text[WB_ERROR_TEXT_SIZE];
    if (choice->refusal.object != NULL)
        return wb_format("%s%s", wb_error_text(&choice->refusal, text),
                         anchor->valid ? "; another copy is used" : "");
    if (anchor->valid)
        return NULL;
    if (anchor->certificate.size != 0)
        return wb_format("the stored certificate: %s", wb_error_text(stored, text));
    if (choice->failure.object != NULL)
        return wb_format("its certificate cannot be fetched, and none is stored: %s",
                         wb_error_text(&choice->failure, text));
    return wb_copy_text("the cache holds no certificate for it");
}

static void describe(struct wb_anchor *anchor, const struct wb_cert *cert,
                     struct wb_cursor program) {
    uint8_t hash[WB_SHA256_SIZE];
    wb_sha256(cert->bytes, hash);
    wb_buffer_clear(&anchor->entry);
    wb_child_describe(cert, (struct wb_cursor){0}, wb_cursor_of(hash, sizeof hash), program,
                      (struct wb_cursor){0}, &anchor->entry);
    if (anchor->entry.failed)
        wb_out_of_memory();
    anchor->root->entry = wb_buffer_cursor(&anchor->entry);
}

bool wb_anchor_choose(struct wb_anchor *anchor, struct wb_requests *requests, bool rsync_first,
                      struct wb_task *waiter, struct wb_cursor program) {
    struct choice choice = {.now = wb_now(), .window = WB_ALL_TIME};
    if (requests != NULL)
        fetch(anchor, &choice, requests, rsync_first, waiter);
    if (choice.pending && waiter != NULL)
        return false;

    struct wb_cert cert;
    struct wb_error err = {0};
    anchor->valid = anchor->certificate.size != 0 &&
                    check(anchor, &choice, wb_buffer_cursor(&anchor->certificate), &cert, &err);
    if (choice.fetched_from != NULL &&
        (!anchor->valid || wb_anchor_prefers_fetched(&choice.fetched, &cert))) {
        cert = choice.fetched;
        keep(anchor, cert.bytes, wb_cursor_of_text(choice.fetched_from));
        anchor->valid = true;
    }
    if (anchor->valid)
        describe(anchor, &cert, program);
    free(anchor->fault);
    anchor->fault = explain(anchor, &choice, &err);
    anchor->window = choice.window;
    anchor->awaited = choice.pending;
    return true;
}
