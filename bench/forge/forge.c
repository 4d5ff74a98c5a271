/* The forge, its repositories and its CAs. */
#include "base/text.h"
#include "bench/forge/tree.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    YEAR = 365 * 86400
};

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

void wb_forge_mistake(struct wb_forge *forge, const char *format, ...) {
    va_list arguments;

    if (forge->mistake.cause[0] != '\0')
        return;
    va_start(arguments, format);
    vsnprintf(forge->mistake.cause, sizeof forge->mistake.cause, format, arguments);
    va_end(arguments);
}

char *wb_forge_name(struct wb_forge *forge, const char *name, const char *stem) {
    if (name != NULL) {
        size_t size = strlen(name);
        if (size != 0 && size <= WB_FORGE_MAX_NAME && strspn(name, NAME_CHARACTERS) == size)
            return wb_copy_text(name);
        wb_forge_mistake(forge, "\"%.80s\" is not a name of letters, digits, \"-\" and \"_\"",
                         name);
    }
    return wb_format("%s_%" PRIu64, stem, ++forge->last_picked_name);
}

void wb_forge_claim(struct wb_forge *forge, const char *name, void *owner) {
    if (wb_map_get(&forge->names, wb_cursor_of_text(name)) != NULL)
        wb_forge_mistake(forge, "\"%s\" is used twice", name);
    if (!wb_map_put(&forge->names, wb_cursor_of_text(name), owner))
        wb_out_of_memory();
}

/* A copy that ends in "/". The URI becomes a path, so it must not lead out of the folder. */
static char *folder_uri(struct wb_forge *forge, const char *uri, const char *scheme) {
    size_t size = strlen(uri), start = strlen(scheme);

    if (size <= start || size > WB_FORGE_MAX_URI || strncmp(uri, scheme, start) != 0 ||
        strspn(uri, NAME_CHARACTERS ".~:/[]") != size || strstr(uri, "/.") != NULL ||
        strstr(uri + start - 1, "//") != NULL) {
        wb_forge_mistake(forge, "\"%.120s\" is not a plain URI of the form %sHOST/PATH", uri,
                         scheme);
        return wb_format("%slocalhost/", scheme);
    }
    return wb_format("%s%s", uri, uri[size - 1] == '/' ? "" : "/");
}

struct wb_forge *wb_forge_new(const struct wb_forge_settings *settings, struct wb_error *err) {
    struct wb_forge *forge = WB_NEW(struct wb_forge);
    const char *rsync_base = settings->rsync_base ? settings->rsync_base : WB_FORGE_RSYNC_BASE;

    forge->folder = wb_copy_text(settings->folder);
    forge->tals = wb_format("%s/tals", forge->folder);
    forge->tree = wb_format("%s/rsync", forge->folder);
    forge->web_root = wb_format("%s/https", forge->folder);
    forge->rsync_base = folder_uri(forge, rsync_base, "rsync://");
    if (settings->https_base != NULL)
        forge->https_base = folder_uri(forge, settings->https_base, "https://");
    forge->lifetime = settings->lifetime != 0 ? settings->lifetime : YEAR;
    if (forge->mistake.cause[0] != '\0')
        wb_error_set(err, NULL, "%s", forge->mistake.cause);
    else if (wb_tree_claim(forge, err))
        return forge;
    wb_forge_free(forge);
    return NULL;
}

void wb_forge_set_time(struct wb_forge *forge, int64_t now) {
    forge->fixed_now = now;
}

const char *wb_forge_tals(const struct wb_forge *forge) {
    return forge->tals;
}

const char *wb_forge_tree(const struct wb_forge *forge) {
    return forge->tree;
}

const char *wb_forge_web_root(const struct wb_forge *forge) {
    return forge->web_root;
}

static void free_repository(struct wb_forge_repository *repository) {
    free(repository->rsync_uri);
    free(repository->https_uri);
    free(repository->cas.items);
    free(repository->deltas.items);
    free(repository);
}

static void free_ca(struct wb_forge_ca *ca) {
    free(ca->name);
    free(ca->objects.items);
    free(ca->revoked.items);
    free(ca);
}

void wb_forge_free(struct wb_forge *forge) {
    if (forge == NULL)
        return;
    for (size_t i = 0; i < forge->objects.count; i++)
        wb_forge_free_object(forge->objects.items[i]);
    for (size_t i = 0; i < forge->cas.count; i++)
        free_ca(forge->cas.items[i]);
    for (size_t i = 0; i < forge->repositories.count; i++)
        free_repository(forge->repositories.items[i]);
    free(forge->objects.items);
    free(forge->cas.items);
    free(forge->repositories.items);
    wb_map_free(&forge->names, NULL);
    wb_keyring_free(&forge->keys);
    free(forge->folder);
    free(forge->tals);
    free(forge->tree);
    free(forge->web_root);
    free(forge->rsync_base);
    free(forge->https_base);
    free(forge);
}

struct wb_forge_repository *wb_forge_add_repository(struct wb_forge *forge, const char *name,
                                                    const char *rsync_uri, const char *https_uri) {
    struct wb_forge_repository *repository = WB_NEW(struct wb_forge_repository);
    char *folder = wb_forge_name(forge, name, "repo");

    repository->forge = forge;
    repository->dirty = true;
    repository->rsync_uri = rsync_uri != NULL ? folder_uri(forge, rsync_uri, "rsync://")
                                              : wb_format("%s%s/", forge->rsync_base, folder);
    if (https_uri == NULL && forge->https_base != NULL)
        repository->https_uri = wb_format("%s%s/", forge->https_base, folder);
    else if (https_uri != NULL && https_uri[0] != '\0')
        repository->https_uri = folder_uri(forge, https_uri, "https://");
    wb_forge_claim(forge, repository->rsync_uri, repository);
    if (repository->https_uri != NULL)
        wb_forge_claim(forge, wb_tree_web_part(repository->https_uri), repository);
    *WB_PUSH(&forge->repositories) = repository;
    free(folder);
    return repository;
}

void wb_forge_reset_session(struct wb_forge_repository *repository) {
    repository->serial = 0;
    repository->deltas.count = 0;
    repository->dirty = true;
}

static struct wb_forge_ca *new_ca(struct wb_forge_repository *repository,
                                  struct wb_forge_ca *parent, const char *name) {
    struct wb_forge *forge = repository->forge;
    struct wb_forge_ca *ca = WB_NEW(struct wb_forge_ca);

    ca->forge = forge;
    ca->repository = repository;
    ca->name = wb_forge_name(forge, name, parent != NULL ? "ca" : "ta");
    ca->key = wb_keyring_take(&forge->keys);
    wb_forge_claim(forge, ca->name, ca);
    ca->certificate =
        wb_forge_new_object(parent ? parent : ca, WB_FORGE_CA, wb_format("%s.cer", ca->name));
    ca->certificate->subject = ca;
    ca->manifest = wb_forge_new_object(ca, WB_FORGE_MANIFEST, wb_format("%s.mft", ca->name));
    ca->manifest->holding.inherit = true;
    ca->crl = wb_forge_new_object(ca, WB_FORGE_CRL, wb_format("%s.crl", ca->name));
    wb_forge_add_listed(ca->manifest);
    wb_forge_add_listed(ca->crl);
    *WB_PUSH(&forge->cas) = ca;
    *WB_PUSH(&repository->cas) = ca;
    return ca;
}

struct wb_forge_ca *wb_forge_add_anchor(struct wb_forge *forge, const char *name,
                                        struct wb_forge_repository *repository) {
    if (repository == NULL && forge->repositories.count == 0)
        wb_forge_add_repository(forge, "repo", NULL, NULL);
    struct wb_forge_ca *anchor =
        new_ca(repository ? repository : forge->repositories.items[0], NULL, name);
    wb_forge_set_resources_text(anchor->certificate, WB_HOLDING_DEFAULT);
    return anchor;
}

struct wb_forge_ca *wb_forge_add_ca(struct wb_forge_ca *parent, const char *name,
                                    struct wb_forge_repository *repository) {
    struct wb_forge_ca *ca = new_ca(repository ? repository : parent->repository, parent, name);

    wb_forge_add_listed(ca->certificate);
    wb_forge_set_resources(ca->certificate, &parent->certificate->holding);
    return ca;
}

struct wb_forge_object *wb_forge_certificate(struct wb_forge_ca *ca) {
    return ca->certificate;
}

struct wb_forge_object *wb_forge_manifest(struct wb_forge_ca *ca) {
    return ca->manifest;
}

struct wb_forge_object *wb_forge_crl(struct wb_forge_ca *ca) {
    return ca->crl;
}

void wb_forge_refresh(struct wb_forge_ca *ca) {
    ca->dirty = true;
}

void wb_forge_rename_manifest(struct wb_forge_ca *ca) {
    struct wb_forge *forge = ca->forge;

    wb_forge_rename(ca->manifest, wb_format("%s_%u.mft", ca->name, ++ca->renamings));
    ca->manifest_number = 0;
    for (size_t i = 0; i < forge->objects.count; i++)
        if (forge->objects.items[i]->subject == ca)
            wb_forge_touch(forge->objects.items[i]);
}

void wb_forge_roll_key(struct wb_forge_ca *ca) {
    ca->key = wb_keyring_take(&ca->forge->keys);
    wb_forge_rename_manifest(ca);
    wb_forge_rename(ca->crl, wb_format("%s_%u.crl", ca->name, ca->renamings));
    ca->crl_number = 0;
    ca->revoked.count = 0;
    for (size_t i = 0; i < ca->objects.count; i++)
        wb_forge_touch(ca->objects.items[i]);
}

void wb_forge_replay(struct wb_forge_ca *ca) {
    ca->replay_wanted = true;
}
