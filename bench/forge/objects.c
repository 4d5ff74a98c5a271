/* Adds objects to the model and changes them. */
#include "base/text.h"
#include "bench/forge/tree.h"

#include <stdio.h>

struct wb_forge_object *wb_forge_new_object(struct wb_forge_ca *issuer, enum wb_forge_kind kind,
                                            char *file_name) {
    struct wb_forge_object *object = WB_NEW(struct wb_forge_object);

    object->kind = kind;
    object->issuer = issuer;
    object->file.name = file_name;
    *WB_PUSH(&issuer->forge->objects) = object;
    return object;
}

void wb_forge_touch(struct wb_forge_object *object) {
    object->dirty = true;
    if (!wb_forge_is_anchor(object))
        object->issuer->dirty = true;
}

/* Gives `to` the name and the history of `from`, which starts afresh under `file_name`. */
static void hand_over_file(struct wb_forge_object *from, struct wb_forge_object *to,
                           char *file_name) {
    to->file = from->file;
    from->file = (struct wb_forge_file){.name = file_name};
}

/* An object may take the name of a withdrawn one, which it then replaces. */
void wb_forge_add_listed(struct wb_forge_object *object) {
    struct wb_forge_ca *ca = object->issuer;
    char *key = wb_format("%s/%s", ca->name, object->file.name);
    struct wb_forge_object *earlier = wb_map_get(&ca->forge->names, wb_cursor_of_text(key));

    if (earlier != NULL && earlier->withdrawn) {
        free(object->file.name);
        hand_over_file(earlier, object, wb_forge_name(ca->forge, NULL, "replaced"));
        wb_map_remove(&ca->forge->names, wb_cursor_of_text(key));
    }
    wb_forge_claim(ca->forge, key, object);
    free(key);
    *WB_PUSH(&ca->objects) = object;
    wb_forge_touch(object);
}

/* The old name lives on as a withdrawn file, which the next publication removes. */
void wb_forge_rename(struct wb_forge_object *object, char *file_name) {
    struct wb_forge_object *left = wb_forge_new_object(object->issuer, WB_FORGE_FILE, NULL);

    hand_over_file(object, left, file_name);
    *WB_PUSH(&object->issuer->objects) = left;
    wb_forge_withdraw(left);
    wb_forge_touch(object);
}

void wb_forge_free_object(struct wb_forge_object *object) {
    free(object->file.name);
    free(object->file.uri);
    free(object->file.path);
    wb_buffer_free(&object->file.was);
    wb_holding_free(&object->holding);
    free(object->content);
    EVP_PKEY_free(object->router_key);
    free(object);
}

static struct wb_forge_object *add(struct wb_forge_ca *ca, enum wb_forge_kind kind,
                                   const char *name, const char *extension) {
    char *stem = wb_forge_name(ca->forge, name, extension);
    struct wb_forge_object *object =
        wb_forge_new_object(ca, kind, wb_format("%s.%s", stem, extension));

    free(stem);
    wb_forge_add_listed(object);
    return object;
}

static void set_content(struct wb_forge_object *object, const void *items, size_t count,
                        size_t size) {
    object->content = count != 0 ? wb_copy(items, count * size) : NULL;
    object->count = count;
}

static int compare_vrps(const void *a, const void *b) {
    return wb_vrp_compare(a, b);
}

struct wb_forge_object *wb_forge_add_roa(struct wb_forge_ca *ca, const char *name,
                                         const struct wb_vrp *vrps, size_t count) {
    struct wb_forge_object *roa = add(ca, WB_FORGE_ROA, name, "roa");

    if (count == 0) {
        wb_forge_mistake(ca->forge, "%s has no prefix", roa->file.name);
        return roa;
    }
    roa->asn = vrps[0].asn;
    set_content(roa, vrps, count, sizeof *vrps);
    qsort(roa->content, count, sizeof *vrps, compare_vrps);
    return roa;
}

static bool parse_vrp(struct wb_cursor item, struct wb_vrp *vrp, struct wb_error *err) {
    struct wb_cursor prefix = item;

    wb_take_until(&item, '-', &prefix);
    if (!wb_prefix_parse(wb_trim(prefix), &vrp->prefix, err))
        return false;
    uint64_t max_length = vrp->prefix.length;
    if (item.left != 0 && !wb_decimal_parse(wb_trim(item), UINT8_MAX, &max_length))
        return wb_fail(err, NULL, "\"%.*s\" is not a max length", WB_QUOTE(item));
    vrp->max_length = (uint8_t)max_length;
    return true;
}

struct wb_forge_object *wb_forge_add_roa_text(struct wb_forge_ca *ca, const char *name,
                                              uint32_t asn, const char *prefixes) {
    struct wb_cursor list = wb_cursor_of_text(prefixes), item;
    WB_ARRAY(struct wb_vrp) vrps = {0};
    struct wb_error err = {0};

    while (wb_take_until(&list, ',', &item)) {
        struct wb_vrp vrp = {.asn = asn};
        if (parse_vrp(item, &vrp, &err))
            *WB_PUSH(&vrps) = vrp;
        else
            wb_forge_mistake(ca->forge, "%s", err.cause);
    }
    struct wb_forge_object *roa = wb_forge_add_roa(ca, name, vrps.items, vrps.count);
    free(vrps.items);
    return roa;
}

struct wb_forge_object *wb_forge_add_aspa(struct wb_forge_ca *ca, const char *name,
                                          const struct wb_aspa *aspa) {
    struct wb_forge_object *object = add(ca, WB_FORGE_ASPA, name, "asa");

    object->asn = aspa->customer;
    set_content(object, aspa->providers, aspa->provider_count, sizeof *aspa->providers);
    return object;
}

struct wb_forge_object *wb_forge_add_router(struct wb_forge_ca *ca, const char *name, uint32_t asn,
                                            const uint8_t spki[WB_ROUTER_SPKI_SIZE]) {
    struct wb_forge_object *router = add(ca, WB_FORGE_ROUTER, name, "cer");
    uint8_t made[WB_ROUTER_SPKI_SIZE];

    if (spki == NULL)
        router->router_key = wb_forge_new_router_key(made);
    router->asn = asn;
    set_content(router, spki != NULL ? spki : made, WB_ROUTER_SPKI_SIZE, 1);
    return router;
}

struct wb_forge_object *wb_forge_add_tak(struct wb_forge_ca *anchor, const char *name) {
    struct wb_forge_object *tak = add(anchor, WB_FORGE_TAK, name, "tak");
    tak->holding.inherit = true;
    return tak;
}

struct wb_forge_object *wb_forge_add_ghostbusters(struct wb_forge_ca *ca, const char *name) {
    struct wb_forge_object *record = add(ca, WB_FORGE_GHOSTBUSTERS, name, "gbr");
    record->holding.inherit = true;
    return record;
}

struct wb_forge_object *wb_forge_add_file(struct wb_forge_ca *ca, const char *file_name,
                                          struct wb_cursor bytes) {
    struct wb_forge_object *file = wb_forge_new_object(ca, WB_FORGE_FILE, wb_copy_text(file_name));

    if (file_name[0] == '\0' || strlen(file_name) > WB_FORGE_MAX_NAME || strchr(file_name, '/'))
        wb_forge_mistake(ca->forge, "\"%.80s\" cannot be a file's name", file_name);
    set_content(file, bytes.at, bytes.left, 1);
    wb_forge_add_listed(file);
    return file;
}

struct wb_forge_object *wb_forge_add_link(struct wb_forge_ca *issuer, const char *name,
                                          struct wb_forge_ca *subject) {
    struct wb_forge_object *link = add(issuer, WB_FORGE_CA, name, "cer");

    link->subject = subject;
    link->holding.inherit = true;
    return link;
}

const char *wb_forge_uri(struct wb_forge_object *object) {
    char uri[WB_FORGE_URI_SIZE];

    if (object->file.uri == NULL)
        object->file.uri = wb_copy_text(wb_tree_uri(object, uri));
    return object->file.uri;
}

const char *wb_forge_path(struct wb_forge_object *object) {
    if (object->file.path == NULL)
        object->file.path = wb_tree_path(object->issuer->forge, wb_forge_uri(object));
    return object->file.path;
}

void wb_forge_set_validity(struct wb_forge_object *object, int64_t from, int64_t until) {
    object->from = from;
    object->until = until;
    wb_forge_touch(object);
}

void wb_forge_set_resources(struct wb_forge_object *object, const struct wb_holding *holding) {
    wb_holding_free(&object->holding);
    wb_holding_add_all(&object->holding, holding);
    wb_holding_normalize(&object->holding);
    wb_forge_touch(object);
}

void wb_forge_set_resources_text(struct wb_forge_object *object, const char *text) {
    struct wb_holding holding = {0};
    struct wb_error err = {0};

    if (!wb_holding_parse(&holding, text, &err))
        wb_forge_mistake(object->issuer->forge, "%s", err.cause);
    wb_forge_set_resources(object, &holding);
    wb_holding_free(&holding);
}

void wb_forge_damage(struct wb_forge_object *object, enum wb_fault fault) {
    if (!wb_fault_applies(fault, object->kind))
        wb_forge_mistake(object->issuer->forge, "%s cannot have the fault \"%s\"",
                         object->file.name, wb_fault_name(fault));
    object->fault = fault;
    wb_forge_touch(object);
}

void wb_forge_revoke(struct wb_forge_object *object) {
    if (object->kind == WB_FORGE_CRL || object->kind == WB_FORGE_FILE)
        wb_forge_mistake(object->issuer->forge, "%s has no certificate to revoke",
                         object->file.name);
    object->revoked = true;
    object->issuer->dirty = true;
}

void wb_forge_withdraw(struct wb_forge_object *object) {
    object->withdrawn = true;
    wb_forge_touch(object);
}

void wb_forge_restore(struct wb_forge_object *object) {
    object->fault = WB_FAULT_NONE;
    object->withdrawn = object->revoked = false;
    wb_forge_touch(object);
}
