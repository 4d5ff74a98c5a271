/* A publication: one thread hands out serial numbers and keys, then all cores sign and write the
 * objects, then the manifests that list them, then the RRDP files. */
#include "base/clock.h"
#include "base/encoding.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/random.h"
#include "bench/forge/encode.h"
#include "bench/forge/tree.h"

enum {
    /* Dates lie this far back, which leaves room for each publication to be a second later. */
    BACKDATING_SECONDS = 3600,
    PROGRESS_STEP = 1000,
    TAL_LINE_BYTES = 48,
};

struct queue {
    const char *what;
    WB_ARRAY(struct wb_forge_object *) objects;
};

/* NULL removes the file. */
static bool put_file(struct wb_forge_object *object, const struct wb_cursor *bytes,
                     struct wb_error *err) {
    const struct wb_forge *forge = object->issuer->forge;
    struct wb_forge_file *file = &object->file;
    struct wb_buffer was = {0};
    char uri[WB_FORGE_URI_SIZE];

    wb_tree_uri(object, uri);
    /* A file that was removed behind the forge's back is simply not there to replay. */
    bool was_present = file->on_disk.present && wb_tree_read(forge, uri, &was, NULL);
    bool ok = wb_tree_write(forge, uri, bytes, err);
    file->on_disk.present = bytes != NULL;
    if (bytes != NULL)
        wb_sha256(*bytes, file->on_disk.hash);
    wb_buffer_free(&file->was);
    file->was = was;
    file->was_present = was_present;
    file->generation = object->issuer->generation;
    return ok;
}

/* Exchanges each file of the last change with what it replaced. Twice is as never. */
static bool toggle_replay(struct wb_forge_ca *ca, struct wb_error *err) {
    ca->replayed = !ca->replayed;
    ca->repository->dirty = true;
    for (size_t i = 0; i < ca->objects.count; i++) {
        struct wb_forge_object *object = ca->objects.items[i];
        struct wb_cursor was = wb_buffer_cursor(&object->file.was);
        if (object->file.generation == ca->generation &&
            !put_file(object, object->file.was_present ? &was : NULL, err))
            return false;
    }
    return true;
}

static bool write_tal(const struct wb_forge_ca *anchor, struct wb_error *err) {
    char uri[WB_FORGE_URI_SIZE], *path = wb_format("%s/%s.tal", anchor->forge->tals, anchor->name);
    struct wb_buffer text = {0};
    struct wb_paired_public key;
    struct wb_cursor spki = wb_cursor_of(key.spki, sizeof key.spki), line;

    wb_keyring_public(&anchor->forge->keys, anchor->key, &key);
    if (wb_tree_https_uri(anchor->repository, anchor->certificate->file.name, uri) != NULL)
        wb_put_format(&text, "%s\n", uri);
    wb_put_format(&text, "%s\n\n", wb_tree_uri(anchor->certificate, uri));
    while (spki.left != 0 && wb_take(&spki, WB_MIN(spki.left, (size_t)TAL_LINE_BYTES), &line)) {
        wb_put_base64(&text, line);
        wb_put_u8(&text, '\n');
    }
    if (text.failed)
        wb_out_of_memory();
    bool ok = wb_tree_write_path(anchor->forge, path, wb_buffer_cursor(&text), err);
    wb_buffer_free(&text);
    free(path);
    return ok;
}

static bool put_anchor(const struct wb_forge_ca *anchor, const struct wb_cursor *bytes,
                       struct wb_error *err) {
    char uri[WB_FORGE_URI_SIZE];

    if (wb_tree_https_uri(anchor->repository, anchor->certificate->file.name, uri) != NULL &&
        !wb_tree_write(anchor->forge, uri, bytes, err))
        return false;
    return wb_tree_write(anchor->forge, wb_tree_uri(anchor->certificate, uri), bytes, err) &&
           write_tal(anchor, err);
}

static void encode(struct wb_asn *der, const struct wb_forge_object *object) {
    struct wb_random random = {(uint64_t)object->issuer->forge->stamp + object->serial};

    if (object->kind == WB_FORGE_CA || object->kind == WB_FORGE_ROUTER)
        wb_encode_certificate(der, object);
    else if (object->kind == WB_FORGE_CRL)
        wb_encode_crl(der, object);
    else if (object->kind == WB_FORGE_FILE)
        wb_put(&der->out, object->content, object->count);
    else
        wb_encode_signed_object(der, object);

    if (object->fault == WB_FAULT_TRUNCATED)
        der->out.size /= 2;
    else if (object->fault == WB_FAULT_TRAILING_BYTES)
        wb_put_text(&der->out, "more");
    else if (object->fault == WB_FAULT_GARBAGE)
        for (size_t i = 0; i < der->out.size; i++)
            der->out.bytes[i] = (uint8_t)wb_random_next(&random);
}

static bool issue(void *user, size_t index, struct wb_error *err) {
    const struct queue *queue = user;
    struct wb_forge_object *object = queue->objects.items[index];
    struct wb_asn der = {0};

    if (index % PROGRESS_STEP == PROGRESS_STEP - 1)
        wb_progress("signing %s: %zu of %zu", queue->what, index + 1, queue->objects.count);
    if (!object->withdrawn)
        encode(&der, object);
    struct wb_cursor bytes = wb_asn_since(&der, 0);
    wb_sha256(bytes, object->listed_hash);
    object->listed_hash[0] ^= object->fault == WB_FAULT_WRONG_HASH;
    const struct wb_cursor *published =
        object->withdrawn || object->fault == WB_FAULT_MISSING ? NULL : &bytes;
    bool ok = wb_forge_is_anchor(object) ? put_anchor(object->issuer, published, err)
                                         : put_file(object, published, err);
    wb_buffer_free(&der.out);
    object->dirty = !ok;
    return ok;
}

static void plan_object(struct wb_forge_object *object, struct queue *queue) {
    struct wb_forge_ca *ca = object->issuer;

    if (object->dirty) {
        *WB_PUSH(&queue->objects) = object;
        if (!object->withdrawn) {
            object->serial = ++ca->last_serial;
            object->on_crl = false;
            if (wb_fault_applies(WB_FAULT_BAD_DIGEST, object->kind))
                object->key = wb_keyring_take(&ca->forge->keys);
        }
    }
    if (object->revoked && !object->on_crl && object->serial != 0) {
        *WB_PUSH(&ca->revoked) = object->serial;
        object->on_crl = true;
    }
}

static bool plan_ca(struct wb_forge_ca *ca, struct queue *objects, struct queue *manifests,
                    struct wb_error *err) {
    char uri[WB_FORGE_URI_SIZE];

    if (wb_forge_is_anchor(ca->certificate))
        plan_object(ca->certificate, objects);
    if (!ca->dirty)
        return true;
    if (!wb_tree_make_folder(ca->forge, wb_tree_point_uri(ca, uri), err) ||
        (ca->replayed && !toggle_replay(ca, err)))
        return false;
    ca->generation++;
    ca->manifest_number++;
    ca->crl_number++;
    ca->manifest->dirty = ca->crl->dirty = ca->repository->dirty = true;
    for (size_t i = 0; i < ca->objects.count; i++)
        plan_object(ca->objects.items[i],
                    ca->objects.items[i] == ca->manifest ? manifests : objects);
    return true;
}

static bool make_web_folders(const struct wb_forge *forge, struct wb_error *err) {
    for (size_t i = 0; i < forge->repositories.count; i++) {
        const char *uri = forge->repositories.items[i]->https_uri;
        if (uri != NULL && !wb_tree_make_folder(forge, uri, err))
            return false;
    }
    return true;
}

static bool sign_changes(struct wb_forge *forge, struct wb_error *err) {
    struct queue objects = {"objects"}, manifests = {"manifests"};
    bool ok = true;

    for (size_t i = 0; ok && i < forge->cas.count; i++)
        ok = plan_ca(forge->cas.items[i], &objects, &manifests, err);
    if (objects.objects.count >= PROGRESS_STEP)
        wb_progress("drawing primes");
    ok = ok && wb_keyring_prepare(&forge->keys, err) &&
         wb_parallel(objects.objects.count, issue, &objects, err) &&
         wb_parallel(manifests.objects.count, issue, &manifests, err);
    free(objects.objects.items);
    free(manifests.objects.items);
    return ok;
}

static bool finish_ca(struct wb_forge_ca *ca, struct wb_error *err) {
    bool replay = ca->replay_wanted && !ca->replayed;

    ca->dirty = ca->replay_wanted = false;
    if (replay && ca->generation < 2)
        return wb_fail(err, NULL, "%s has no earlier manifest to replay", ca->name);
    return !replay || toggle_replay(ca, err);
}

static bool write_rrdp(void *user, size_t index, struct wb_error *err) {
    const struct wb_forge *forge = user;
    return wb_forge_write_rrdp(forge->repositories.items[index], err);
}

bool wb_forge_publish(struct wb_forge *forge, struct wb_error *err) {
    if (forge->mistake.cause[0] != '\0')
        return wb_fail(err, NULL, "%s", forge->mistake.cause);
    forge->now = forge->fixed_now != 0 ? forge->fixed_now : wb_now();
    forge->stamp = WB_MAX(forge->stamp + 1, forge->now - BACKDATING_SECONDS);
    if (forge->first_stamp == 0)
        forge->first_stamp = forge->stamp;

    bool ok = make_web_folders(forge, err) && sign_changes(forge, err);
    for (size_t i = 0; ok && i < forge->cas.count; i++)
        ok = finish_ca(forge->cas.items[i], err);
    ok = ok && wb_parallel(forge->repositories.count, write_rrdp, forge, err);
    wb_progress_end();
    /* The files may now be in any state, so nothing more is built on them. */
    if (!ok)
        wb_forge_mistake(forge, "an earlier publication failed");
    return ok;
}
