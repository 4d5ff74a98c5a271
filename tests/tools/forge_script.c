/* Runs a forge for tests/e2e/forged.py: forge_script FOLDER RSYNC_BASE HTTPS_BASE.
 * A request is a line of words between tabs, where an empty word asks for the default. The answer
 * is a line, "ok VALUE" or "error CAUSE". Handles are the addresses of the forge's objects. */
#include "base/encoding.h"
#include "bench/forge/https.h"
#include "bench/forge/model.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>

enum {
    MAX_WORDS = 5
};

static struct wb_forge *forge;
static struct wb_https_server *server;
static char *identity;
static struct wb_buffer answer, requests;
static pthread_mutex_t requests_lock = PTHREAD_MUTEX_INITIALIZER;
static struct wb_error err;

static const char *or_null(const char *word) {
    return word[0] != '\0' ? word : NULL;
}

static int64_t number(const char *word) {
    return strtoll(word, NULL, 0);
}

static void *handle(const char *word) {
    return (void *)(uintptr_t)number(word);
}

static bool give(const void *made) {
    wb_put_format(&answer, "%p", made);
    return true;
}

static bool is(char **words, const char *verb) {
    return strcmp(words[0], verb) == 0;
}

static void note_request(void *user, const char *path, int status) {
    (void)user;
    pthread_mutex_lock(&requests_lock);
    wb_put_format(&requests, "%s %d ", path, status);
    pthread_mutex_unlock(&requests_lock);
}

static bool add_aspa(struct wb_forge_ca *ca, const char *name, uint32_t customer, char *list) {
    WB_ARRAY(uint32_t) providers = {0};

    while (list != NULL && list[0] != '\0')
        *WB_PUSH(&providers) = (uint32_t)number(strsep(&list, ","));
    give(wb_forge_add_aspa(
        ca, name, &(struct wb_aspa){customer, (uint32_t)providers.count, providers.items}));
    free(providers.items);
    return true;
}

static bool add_file(struct wb_forge_ca *ca, const char *name, const char *hex) {
    size_t size = strlen(hex) / 2;
    uint8_t *bytes = wb_alloc(size + 1, 1);

    wb_hex_parse(wb_cursor_of_text(hex), bytes, size);
    give(wb_forge_add_file(ca, name, wb_cursor_of(bytes, size)));
    free(bytes);
    return true;
}

static bool run_on_ca(struct wb_forge_ca *ca, char **words) {
    const char *name = or_null(words[2]);

    if (is(words, "ca"))
        return give(wb_forge_certificate(wb_forge_add_ca(ca, name, handle(words[3]))));
    if (is(words, "manifest"))
        return give(wb_forge_manifest(ca));
    if (is(words, "crl"))
        return give(wb_forge_crl(ca));
    if (is(words, "roa"))
        return give(wb_forge_add_roa_text(ca, name, (uint32_t)number(words[3]), words[4]));
    if (is(words, "aspa"))
        return add_aspa(ca, name, (uint32_t)number(words[3]), words[4]);
    if (is(words, "router"))
        return give(wb_forge_add_router(ca, name, (uint32_t)number(words[3]), NULL));
    if (is(words, "tak"))
        return give(wb_forge_add_tak(ca, name));
    if (is(words, "ghostbusters"))
        return give(wb_forge_add_ghostbusters(ca, name));
    if (is(words, "file"))
        return add_file(ca, words[2], words[3]);
    if (is(words, "link"))
        return give(
            wb_forge_add_link(ca, name, ((struct wb_forge_object *)handle(words[3]))->subject));
    if (is(words, "refresh"))
        wb_forge_refresh(ca);
    else if (is(words, "roll-key"))
        wb_forge_roll_key(ca);
    else if (is(words, "rename-manifest"))
        wb_forge_rename_manifest(ca);
    else if (is(words, "replay"))
        wb_forge_replay(ca);
    else
        return wb_fail(&err, NULL, "unknown request \"%s\"", words[0]);
    return true;
}

static void give_router_key(const struct wb_forge_object *router) {
    struct wb_router_key key;

    wb_forge_router_key(router, &key);
    wb_put_format(&answer, "%u ", key.asn);
    wb_put_hex(&answer, wb_cursor_of(key.ski, sizeof key.ski));
    wb_put_text(&answer, " ");
    wb_put_hex(&answer, wb_cursor_of(key.spki, sizeof key.spki));
}

static void give_faults(const struct wb_forge_object *object) {
    for (enum wb_fault fault = WB_FAULT_NONE + 1; fault < WB_FAULT_COUNT; fault++)
        if (wb_fault_applies(fault, object->kind))
            wb_put_format(&answer, "%s ", wb_fault_name(fault));
}

static bool damage(struct wb_forge_object *object, const char *name) {
    enum wb_fault fault;

    if (!wb_fault_parse(name, &fault))
        return wb_fail(&err, NULL, "unknown fault \"%s\"", name);
    wb_forge_damage(object, fault);
    return true;
}

static bool run_on_object(struct wb_forge_object *object, char **words) {
    if (is(words, "uri"))
        wb_put_text(&answer, wb_forge_uri(object));
    else if (is(words, "path"))
        wb_put_text(&answer, wb_forge_path(object));
    else if (is(words, "validity"))
        wb_forge_set_validity(object, number(words[2]), number(words[3]));
    else if (is(words, "resources"))
        wb_forge_set_resources_text(object, words[2]);
    else if (is(words, "revoke"))
        wb_forge_revoke(object);
    else if (is(words, "withdraw"))
        wb_forge_withdraw(object);
    else if (is(words, "restore"))
        wb_forge_restore(object);
    else if (is(words, "router-key"))
        give_router_key(object);
    else if (is(words, "faults"))
        give_faults(object);
    else if (is(words, "damage"))
        return damage(object, words[2]);
    else if (is(words, "save-router-key"))
        return wb_forge_save_router_key(object, words[2], &err);
    else
        return run_on_ca(object->subject, words);
    return true;
}

static bool start_https(uint16_t port) {
    struct wb_https_settings settings = {wb_forge_web_root(forge), identity, port, note_request};

    if (server == NULL)
        server = wb_https_start(&settings, &err);
    return server != NULL;
}

static bool run(char **words) {
    if (is(words, "publish"))
        return wb_forge_publish(forge, &err);
    if (is(words, "repository"))
        return give(wb_forge_add_repository(forge, or_null(words[1]), or_null(words[2]),
                                            strcmp(words[3], "none") ? or_null(words[3]) : ""));
    if (is(words, "anchor"))
        return give(
            wb_forge_certificate(wb_forge_add_anchor(forge, or_null(words[1]), handle(words[2]))));
    if (is(words, "start-https"))
        return start_https((uint16_t)number(words[1]));
    if (is(words, "time")) {
        wb_forge_set_time(forge, number(words[1]));
    } else if (is(words, "reset-session")) {
        wb_forge_reset_session(handle(words[1]));
    } else if (is(words, "stop-https")) {
        wb_https_stop(server);
        server = NULL;
    } else if (is(words, "requests")) {
        pthread_mutex_lock(&requests_lock);
        wb_put_cursor(&answer, wb_buffer_cursor(&requests));
        wb_buffer_clear(&requests);
        pthread_mutex_unlock(&requests_lock);
    } else {
        return run_on_object(handle(words[1]), words);
    }
    return true;
}

static void serve_requests(void) {
    char *line = NULL, *words[MAX_WORDS];
    size_t capacity = 0;

    while (getline(&line, &capacity, stdin) > 0) {
        char *rest = line, *end = strchrnul(line, '\n');
        *end = '\0';
        for (size_t i = 0; i < MAX_WORDS; i++)
            words[i] = rest != NULL ? strsep(&rest, "\t") : end;
        wb_buffer_clear(&answer);
        if (run(words))
            printf("ok %s\n", wb_buffer_text(&answer));
        else
            printf("error %s\n", err.cause);
        fflush(stdout);
    }
    free(line);
}

int main(int argc, char **argv) {
    if (argc != 4)
        return 2;
    signal(SIGPIPE, SIG_IGN);
    identity = wb_format("%s/tls", argv[1]);
    forge = wb_forge_new(&(struct wb_forge_settings){argv[1], or_null(argv[2]), or_null(argv[3])},
                         &err);
    if (forge == NULL || !wb_https_make_identity(identity, &err)) {
        printf("error %s\n", err.cause);
        return 1;
    }
    serve_requests();
    wb_https_stop(server);
    wb_forge_free(forge);
    return 0;
}
