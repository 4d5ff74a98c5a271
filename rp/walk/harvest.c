#include "rp/walk/harvest.h"

#include "base/map.h"
#include "base/text.h"
#include "validator/aspa.h"
#include "validator/ghostbusters.h"
#include "validator/roa.h"
#include "validator/tak.h"

void wb_harvest_start(struct wb_harvest *harvest) {
    if (harvest->builder == NULL)
        harvest->builder = wb_batch_builder_new();
    wb_batch_builder_reset(harvest->builder);
    wb_buffer_clear(&harvest->children);
    wb_buffer_clear(&harvest->serials);
    harvest->counts = (struct wb_counts){0};
    harvest->window = WB_ALL_TIME;
    harvest->checked = 0;
    harvest->vrps.count = 0;
}

void wb_harvest_free(struct wb_harvest *harvest) {
    wb_batch_builder_free(harvest->builder);
    wb_buffer_free(&harvest->children);
    wb_buffer_free(&harvest->serials);
    wb_buffer_free(&harvest->text);
    free(harvest->vrps.items);
    free(harvest->providers.items);
    *harvest = (struct wb_harvest){0};
}

static const char *joined(struct wb_harvest *harvest, struct wb_cursor a, struct wb_cursor b) {
    wb_buffer_clear(&harvest->text);
    wb_put_cursor(&harvest->text, a);
    wb_put_cursor(&harvest->text, b);
    return wb_buffer_text(&harvest->text);
}

void wb_harvest_reject(struct wb_harvest *harvest, struct wb_cursor directory,
                       struct wb_cursor name, const struct wb_error *err) {
    struct wb_rejection rejection = {
        .uri = joined(harvest, directory, name),
        .rule = err->rule == NULL ? "" : err->rule,
        .cause = err->cause,
        .vrps = harvest->vrps.items,
        .vrp_count = harvest->vrps.count,
    };
    wb_batch_add_rejection(harvest->builder, &rejection);
    harvest->vrps.count = 0;
}

static void add_claims(struct wb_harvest *harvest, struct wb_roa_vrps vrps) {
    struct wb_vrp vrp;
    while (harvest->vrps.count < WB_MAX_CLAIMS && wb_roa_next(&vrps, &vrp)) {
        if (wb_vrp_check(&vrp, NULL))
            *WB_PUSH(&harvest->vrps) = vrp;
    }
}

void wb_harvest_claim(struct wb_harvest *harvest, struct wb_cursor bytes) {
    struct wb_roa roa;
    if (wb_roa_parse(bytes, &roa, &(struct wb_faults){0}))
        add_claims(harvest, roa.vrps);
    wb_signed_object_release(&roa.object);
}

static void add_object(struct wb_harvest *harvest, const struct wb_terms *terms,
                       const struct wb_listed *file, const struct wb_cert *cert,
                       enum wb_object_kind kind) {
    struct wb_object object = {
        .name = joined(harvest, file->name, (struct wb_cursor){0}),
        .not_before = cert->not_before,
        .not_after = cert->not_after,
        .kind = kind,
    };
    memcpy(object.hash, file->hash.at, sizeof object.hash);
    wb_batch_add_object(harvest->builder, &object);
    if (terms->keeps_serials) {
        uint8_t slot[WB_SERIAL_SLOT] = {(uint8_t)WB_MIN(cert->serial.left, sizeof slot - 1)};
        memcpy(slot + 1, cert->serial.at, slot[0]);
        wb_put(&harvest->serials, slot, sizeof slot);
    }
}

/* Without this, a certificate could name a CRL on which it is revoked, and pass by another. */
static bool check_crl_name(const struct wb_terms *terms, const struct wb_cert *cert,
                           struct wb_error *err) {
    struct wb_cursor name = wb_uri_file_name(cert->crl_uri);
    return wb_cursor_equal(name, terms->crl_name) ||
           wb_fail(err, "RFC 9829 section 3.2", "names the CRL %.*s, but the current one is %.*s",
                   WB_QUOTE(name), WB_QUOTE(terms->crl_name));
}

static bool check_signed(struct wb_harvest *harvest, const struct wb_terms *terms,
                         const struct wb_signed_object *object, struct wb_error *err) {
    wb_window_narrow(&harvest->window, terms->now, object->ee.not_before, object->ee.not_after);
    return wb_authority_check_object(terms->authority, object, terms->revoked, terms->now,
                                     WB_FIRST_FAULT(err)) &&
           check_crl_name(terms, &object->ee, err);
}

static bool take_roa(struct wb_harvest *harvest, const struct wb_terms *terms,
                     const struct wb_listed *file, struct wb_error *err) {
    struct wb_roa roa;
    struct wb_vrp vrp;
    bool valid = wb_roa_parse(file->bytes, &roa, WB_FIRST_FAULT(err)) &&
                 check_signed(harvest, terms, &roa.object, err);
    if (valid) {
        harvest->counts.roas++;
        add_object(harvest, terms, file, &roa.object.ee, WB_OBJECT_ROA);
        while (wb_roa_next(&roa.vrps, &vrp))
            wb_batch_add_vrp(harvest->builder, &vrp);
    } else {
        harvest->counts.invalid_roas++;
        add_claims(harvest, roa.vrps);
    }
    wb_signed_object_release(&roa.object);
    return valid;
}

static bool take_aspa(struct wb_harvest *harvest, const struct wb_terms *terms,
                      const struct wb_listed *file, struct wb_error *err) {
    struct wb_aspa_object aspa;
    bool valid = wb_aspa_parse(file->bytes, &aspa, WB_FIRST_FAULT(err)) &&
                 check_signed(harvest, terms, &aspa.object, err);
    if (valid) {
        harvest->counts.aspas++;
        harvest->providers.count = 0;
        for (uint32_t provider; wb_aspa_next(&aspa.providers, &provider);)
            *WB_PUSH(&harvest->providers) = provider;
        add_object(harvest, terms, file, &aspa.object.ee, WB_OBJECT_ASPA);
        wb_batch_add_aspa(harvest->builder,
                          &(struct wb_aspa){aspa.customer, (uint32_t)harvest->providers.count,
                                            harvest->providers.items});
    } else {
        harvest->counts.invalid_aspas++;
    }
    wb_signed_object_release(&aspa.object);
    return valid;
}

static bool take_tak(struct wb_harvest *harvest, const struct wb_terms *terms,
                     const struct wb_listed *file, struct wb_error *err) {
    struct wb_tak tak;
    bool valid = wb_tak_parse(file->bytes, &tak, WB_FIRST_FAULT(err)) &&
                 check_signed(harvest, terms, &tak.object, err);
    wb_signed_object_release(&tak.object);
    return valid;
}

static bool take_ghostbusters(struct wb_harvest *harvest, const struct wb_terms *terms,
                              const struct wb_listed *file, struct wb_error *err) {
    struct wb_signed_object object;
    bool valid = wb_ghostbusters_parse(file->bytes, &object, WB_FIRST_FAULT(err)) &&
                 check_signed(harvest, terms, &object, err);
    wb_signed_object_release(&object);
    return valid;
}

static bool check_place_in_tree(const struct wb_terms *terms, const struct wb_cert *cert,
                                struct wb_error *err) {
    if (wb_node_path_has_key(terms->node, cert->ski))
        return wb_fail(err, "RFC 5280 section 6.1",
                       "a loop: it certifies the key of its issuer or of a CA above");
    if (terms->node->depth >= terms->max_depth)
        return wb_fail(err, "--max-depth", "more than %u CAs below its anchor",
                       (unsigned)terms->max_depth);
    return wb_cert_check_publication_point(cert, WB_FIRST_FAULT(err));
}

static void add_router_keys(struct wb_harvest *harvest, const struct wb_cert *cert) {
    size_t count = wb_cert_router_keys(cert, NULL);
    struct wb_router_key *keys = wb_alloc(count, sizeof *keys);
    wb_cert_router_keys(cert, keys);
    for (size_t i = 0; i < count; i++)
        wb_batch_add_key(harvest->builder, &keys[i]);
    free(keys);
}

static bool take_cert(struct wb_harvest *harvest, const struct wb_terms *terms,
                      const struct wb_listed *file, struct wb_error *err) {
    struct wb_cert cert;
    bool valid =
        wb_cert_parse(file->bytes, WB_CERT_CA | WB_CERT_ROUTER, &cert, WB_FIRST_FAULT(err));
    if (valid) {
        wb_window_narrow(&harvest->window, terms->now, cert.not_before, cert.not_after);
        valid = wb_authority_check_cert(terms->authority, &cert, terms->revoked, terms->now,
                                        WB_FIRST_FAULT(err)) &&
                check_crl_name(terms, &cert, err);
    }
    if (cert.role == WB_CERT_ROUTER) {
        *(valid ? &harvest->counts.router_certs : &harvest->counts.invalid_router_certs) += 1;
        if (valid) {
            add_object(harvest, terms, file, &cert, WB_OBJECT_ROUTER_CERT);
            add_router_keys(harvest, &cert);
        }
        return valid;
    }
    valid = valid && check_place_in_tree(terms, &cert, err);
    *(valid ? &harvest->counts.cas : &harvest->counts.invalid_cas) += 1;
    if (valid)
        wb_child_describe(&cert, file->name, file->hash, terms->program,
                          wb_node_certificate(terms->node).context, &harvest->children);
    return valid;
}

static void copy_object(struct wb_batch_builder *builder, const struct wb_batch *batch,
                        const struct wb_object *object) {
    wb_batch_add_object(builder, object);
    for (uint32_t i = 0; i < object->vrp_count; i++)
        wb_batch_add_vrp(builder, &batch->vrps[object->first_vrp + i]);
    for (uint32_t i = 0; i < object->key_count; i++)
        wb_batch_add_key(builder, &batch->keys[object->first_key + i]);
    for (uint32_t i = 0; i < object->aspa_count; i++)
        wb_batch_add_aspa(builder, &batch->aspas[object->first_aspa + i]);
}

static const uint8_t *serial_slot(const struct wb_result *result, const struct wb_object *object) {
    return result->serials.at + (size_t)(object - result->batch->objects) * WB_SERIAL_SLOT;
}

static void carry_object(struct wb_harvest *harvest, const struct wb_terms *terms,
                         const struct wb_object *object) {
    wb_window_narrow(&harvest->window, terms->now, object->not_before, object->not_after);
    copy_object(harvest->builder, terms->previous->batch, object);
    if (terms->keeps_serials)
        wb_put(&harvest->serials, serial_slot(terms->previous, object), WB_SERIAL_SLOT);
    harvest->counts.roas += object->kind == WB_OBJECT_ROA;
    harvest->counts.aspas += object->kind == WB_OBJECT_ASPA;
    harvest->counts.router_certs += object->kind == WB_OBJECT_ROUTER_CERT;
}

static void carry_child(struct wb_harvest *harvest, const struct wb_terms *terms,
                        struct wb_cursor entry) {
    struct wb_child child = {0};
    wb_put_cursor(&harvest->children, entry);
    wb_child_take(&entry, &child);
    wb_window_narrow(&harvest->window, terms->now, child.not_before, child.not_after);
    harvest->counts.cas++;
}

static const struct {
    enum wb_object_type type;
    bool (*take)(struct wb_harvest *harvest, const struct wb_terms *terms,
                 const struct wb_listed *file, struct wb_error *err);
    bool has_own_count;
} takers[] = {
    {WB_TYPE_ROA, take_roa, true},
    {WB_TYPE_CERT, take_cert, true},
    {WB_TYPE_ASPA, take_aspa, true},
    {WB_TYPE_TAK, take_tak, false},
    {WB_TYPE_GHOSTBUSTERS, take_ghostbusters, false},
};

static void take_file(struct wb_harvest *harvest, const struct wb_terms *terms,
                      const struct wb_listed *file) {
    if (file->object != NULL) {
        carry_object(harvest, terms, file->object);
        return;
    }
    if (file->child.left != 0) {
        carry_child(harvest, terms, file->child);
        return;
    }
    enum wb_object_type type = wb_object_type_of_name(file->name);
    for (size_t i = 0; i < WB_COUNT(takers); i++) {
        if (takers[i].type != type)
            continue;
        struct wb_error err;
        if (!takers[i].take(harvest, terms, file, &err))
            wb_harvest_reject(harvest, terms->directory, file->name, &err);
        harvest->counts.other_objects += !takers[i].has_own_count;
        harvest->checked++;
        return;
    }
    harvest->counts.other_objects += !wb_cursor_equal(file->name, terms->crl_name);
}

void wb_harvest_file(struct wb_harvest *harvest, const struct wb_terms *terms,
                     const struct wb_listed *file) {
    if (*terms->payloads > terms->max_payloads)
        return;
    uint64_t before = wb_batch_builder_weight(harvest->builder);
    take_file(harvest, terms, file);
    *terms->payloads += wb_batch_builder_weight(harvest->builder) - before;
}

void wb_harvest_remember(struct wb_harvest *harvest, const struct wb_terms *terms) {
    const struct wb_result *previous = terms->previous;
    const struct wb_batch *batch = previous->batch;
    struct wb_cursor manifest_uri = wb_node_certificate(terms->node).manifest_uri;
    struct wb_child child;
    for (uint32_t i = 0; i < batch->object_count; i++) {
        if (batch->objects[i].not_before <= terms->now && terms->now <= batch->objects[i].not_after)
            carry_object(harvest, terms, &batch->objects[i]);
    }
    for (struct wb_cursor rest = wb_result_certified(previous), entry = rest;
         wb_child_take(&rest, &child); entry = rest) {
        if (child.not_before <= terms->now && terms->now <= child.not_after)
            carry_child(harvest, terms, wb_cursor_of(entry.at, entry.left - rest.left));
    }
    for (uint32_t i = 0; i < batch->rejection_count; i++) {
        if (!wb_cursor_equal(wb_cursor_of_text(batch->rejections[i].uri), manifest_uri))
            wb_batch_add_rejection(harvest->builder, &batch->rejections[i]);
    }
    struct wb_counts others = previous->counts;
    others.cas = others.roas = others.aspas = others.router_certs = 0;
    others.invalid_manifests = others.stale_manifests = 0;
    wb_counts_add(&harvest->counts, &others);
}

void wb_harvest_merge(struct wb_harvest *harvest, struct wb_harvest *part) {
    const struct wb_batch *batch = wb_batch_finish(part->builder, "");
    for (uint32_t i = 0; i < batch->object_count; i++)
        copy_object(harvest->builder, batch, &batch->objects[i]);
    for (uint32_t i = 0; i < batch->rejection_count; i++)
        wb_batch_add_rejection(harvest->builder, &batch->rejections[i]);
    wb_batch_release(batch);
    if (part->children.failed || part->serials.failed || part->text.failed)
        wb_out_of_memory();
    wb_put_cursor(&harvest->children, wb_buffer_cursor(&part->children));
    wb_put_cursor(&harvest->serials, wb_buffer_cursor(&part->serials));
    wb_counts_add(&harvest->counts, &part->counts);
    harvest->window.from = WB_MAX(harvest->window.from, part->window.from);
    harvest->window.until = WB_MIN(harvest->window.until, part->window.until);
    harvest->checked += part->checked;
}

/* The listed files by name, in open addressing. */
struct file_index {
    struct wb_listed **slots;
    size_t mask;
};

static size_t first_slot(const struct file_index *index, struct wb_cursor name) {
    return wb_hash(name) & index->mask;
}

static struct wb_listed *find_listed(const struct file_index *index, struct wb_cursor name,
                                     struct wb_cursor hash) {
    for (size_t i = first_slot(index, name); index->slots[i] != NULL; i = (i + 1) & index->mask) {
        if (wb_cursor_equal(index->slots[i]->name, name))
            return wb_cursor_equal(index->slots[i]->hash, hash) ? index->slots[i] : NULL;
    }
    return NULL;
}

static bool still_stands(const struct wb_terms *terms, int64_t not_before, int64_t not_after,
                         struct wb_cursor serial) {
    return not_before <= terms->now && terms->now <= not_after &&
           !wb_revoked_has(terms->revoked, serial);
}

static void match_objects(const struct wb_terms *terms, const struct file_index *index) {
    const struct wb_result *previous = terms->previous;
    for (size_t i = 0; i < previous->serials.left / WB_SERIAL_SLOT; i++) {
        const struct wb_object *object = &previous->batch->objects[i];
        const uint8_t *slot = serial_slot(previous, object);
        struct wb_cursor serial = wb_cursor_of(slot + 1, WB_MIN(slot[0], WB_SERIAL_SLOT - 1));
        struct wb_listed *file = find_listed(index, wb_cursor_of_text(object->name),
                                             wb_cursor_of(object->hash, sizeof object->hash));
        if (file != NULL && still_stands(terms, object->not_before, object->not_after, serial))
            file->object = object;
    }
}

static void match_children(const struct wb_terms *terms, const struct file_index *index) {
    struct wb_child child;
    for (struct wb_cursor rest = wb_result_certified(terms->previous), entry = rest;
         wb_child_take(&rest, &child); entry = rest) {
        struct wb_listed *file = find_listed(index, child.name, child.hash);
        if (file != NULL && still_stands(terms, child.not_before, child.not_after, child.serial))
            file->child = wb_cursor_of(entry.at, entry.left - rest.left);
    }
}

void wb_harvest_match(const struct wb_terms *terms, struct wb_listed *files, size_t count) {
    const struct wb_result *previous = terms->previous;
    if (previous == NULL || previous->serials.left + previous->children.left == 0)
        return;
    size_t size = 2;
    while (size < 2 * count)
        size *= 2;
    struct file_index index = {wb_alloc(size, sizeof *index.slots), size - 1};
    for (size_t i = 0; i < count; i++) {
        size_t slot = first_slot(&index, files[i].name);
        while (index.slots[slot] != NULL)
            slot = (slot + 1) & index.mask;
        index.slots[slot] = &files[i];
    }
    match_objects(terms, &index);
    match_children(terms, &index);
    free(index.slots);
}
