/* The registry (section 2.5 of the paper). It stores and spreads entries, and vouches for none. */
#include "base/alloc.h"
#include "base/log.h"
#include "schemes/realm/commands.h"
#include "schemes/realm/net/daemon.h"
#include "schemes/realm/net/store.h"

enum {
    DEFAULT_PORT = 3340
};

struct settings {
    const char *store;
    struct wb_text_list listen;
    struct wb_client_limits limits;
};

struct registry {
    struct wb_realm_daemon daemon;
    struct wb_realm_store *store;
};

/* Clients make their own checks. These spare an honest owner a useless entry. */
static bool is_useful(const struct wb_realm_directory *directory,
                      const struct wb_realm_entry *entry, struct wb_error *err) {
    struct wb_cursor parameters = WB_REALM_BYTES(entry->parameters);
    uint64_t now = wb_realm_now_ms();
    struct wb_g2 point;

    if (entry->state == WB_REALM_REVOKED) {
        const struct wb_realm_entry *next = wb_realm_find(directory, entry->successor);
        return WB_REALM_SAME(entry->successor, wb_realm_none) ||
               (next != NULL && wb_realm_entry_succeeds(entry, next)) ||
               wb_fail(err, NULL, "the successor has no entry that names this realm");
    }
    if (entry->issued_ms > now + WB_REALM_MAX_SKEW_MS)
        return wb_fail(err, NULL, "the entry is dated in the future");
    return wb_realm_entry_is_current(entry, now, err) && wb_g2_take(&parameters, &point, err);
}

static bool publish(struct registry *registry, struct wb_cursor bytes, struct wb_error *err) {
    struct wb_realm_directory *directory = &registry->daemon.directory;
    struct wb_realm_entry entry;

    if (!wb_realm_entry_read(bytes, &entry, err) ||
        !wb_realm_directory_admits(directory, &entry, err) || !is_useful(directory, &entry, err) ||
        !wb_realm_store_put(registry->store, WB_REALM_BYTES(entry.label), bytes, err)) {
        registry->daemon.refused_entries++;
        wb_realm_warn(&registry->daemon, "an entry", err);
        return false;
    }
    wb_realm_directory_put(directory, &entry);
    wb_log(WB_LOG_INFO, "%s %s", entry.state == WB_REALM_ACTIVE ? "registered" : "revoked",
           WB_REALM_LABEL(entry.label));
    return true;
}

static bool answer(void *user, const struct wb_realm_frame *request, struct wb_buffer *out,
                   struct wb_error *err) {
    struct registry *registry = user;

    if (request->type == WB_REALM_PUBLISH)
        return publish(registry, request->body, err);
    const struct wb_realm_entry *entry =
        wb_map_get(&registry->daemon.directory.entries, request->body);
    if (entry != NULL) {
        struct wb_buffer bytes = {0};
        wb_realm_entry_put(&bytes, entry);
        wb_realm_put_frame(out, WB_REALM_RECORD, wb_buffer_cursor(&bytes));
        wb_buffer_free(&bytes);
    }
    return true;
}

static bool put_record(struct wb_cursor record, void *user) {
    struct wb_buffer *out = user;

    wb_realm_put_frame(out, WB_REALM_RECORD, record);
    return out->size < WB_BURST_SIZE;
}

/* The service gives every client a turn once a second, which is when a watcher hears of changes. */
static enum wb_turn_end feed(void *user, struct wb_realm_client *client, struct wb_turn *turn) {
    struct registry *registry = user;

    if (!wb_realm_store_read(registry->store, &client->position, put_record, turn->out, &turn->err))
        return WB_TURN_CLOSE;
    if (turn->out->size >= WB_BURST_SIZE)
        return WB_TURN_MORE;
    if (!client->has_caught_up)
        wb_realm_put_outcome(turn->out, true, NULL);
    client->has_caught_up = true;
    return WB_TURN_LISTEN;
}

static void status(void *user, struct wb_buffer *out) {
    struct registry *registry = user;
    wb_realm_put_counter(out, "clients", wb_service_totals(registry->daemon.service).clients);
}

static bool load(struct wb_cursor record, void *user) {
    struct registry *registry = user;
    struct wb_error err = {0};

    if (!wb_realm_directory_learn(&registry->daemon.directory, record, &err))
        wb_realm_warn(&registry->daemon, "an entry in the store", &err);
    return true;
}

static int run(const struct wb_invocation *call) {
    static const struct wb_realm_role role = {"registry", answer, feed, status};
    const struct settings *settings = call->settings;
    struct registry registry = {{&role, &registry}};
    struct wb_error err = {0};

    if (settings->store == NULL)
        return wb_usage_error(call, "--store is needed");
    registry.store = wb_realm_store_open(settings->store, "realm registry 1", &err);
    bool started = registry.store != NULL &&
                   wb_realm_store_read(registry.store, &(uint64_t){0}, load, &registry, &err) &&
                   wb_realm_daemon_open(&registry.daemon, "listen", settings->listen, DEFAULT_PORT,
                                        &settings->limits, NULL, &err);
    if (started)
        wb_realm_daemon_run(&registry.daemon);
    wb_realm_daemon_close(&registry.daemon);
    wb_realm_store_close(registry.store);
    return wb_realm_exit(started, WB_EXIT_FAILED, &err);
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option options[] = {
    {"store", WB_OPTION_TEXT, AT(store), "DIR", "keep the entries here"},
    {"listen", WB_OPTION_LIST, AT(listen), "ADDR", "serve here (default: loopback, port 3340)"},
    {NULL},
};

const struct wb_command wb_realm_registry = {
    .name = "registry",
    .arguments = "--store DIR [OPTION]...",
    .summary = "serve realms' self-signed entries",
    .groups = (const struct wb_option_group[]){{"Options", options, 0},
                                               {"Clients", wb_realm_client_options, AT(limits)},
                                               {NULL}},
    .settings_size = sizeof(struct settings),
    .run = run,
};
