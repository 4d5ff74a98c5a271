/* The mapping server (sections 2.3.2 and 4.2.1 of the paper). It holds every mapping, announces
 * those published to it to an ordinary BGP router, and learns the others from that router. A
 * withdrawal proves nothing, so only a newer mapping ever removes one. */
#include "base/alloc.h"
#include "base/log.h"
#include "schemes/realm/commands.h"
#include "schemes/realm/mapping/mapping.h"
#include "schemes/realm/net/daemon.h"
#include "schemes/realm/net/session.h"
#include "schemes/realm/net/store.h"

enum {
    DEFAULT_PORT = 3341,
    HOLD_SECONDS = 90,
    MAX_WAITING = 65536,
};

struct settings {
    const char *store, *registry, *bgp;
    struct wb_text_list listen;
    uint64_t asn, attribute_type;
    struct wb_client_limits limits;
};

struct held {
    struct wb_realm_mapping mapping;
    bool is_ours; /* It was published here, so we announce it. */
};

struct stub {
    WB_ARRAY(struct held) routers;
};

struct mapper {
    struct wb_realm_daemon daemon;
    struct wb_realm_store *store;
    struct wb_realm_session session;
    struct wb_map stubs;
    struct wb_map waiting; /* By route: mappings that are not timely, and may become so. */
    uint64_t count, forged, older, malformed, unplaced;
};

static void send_route(struct mapper *mapper, const struct held *held, bool announces) {
    struct wb_buffer bytes = {0};

    if (!held->is_ours)
        return;
    struct wb_prefix route = wb_realm_mapping_route(&held->mapping);
    wb_realm_mapping_put(&bytes, &held->mapping);
    struct wb_cursor value = wb_buffer_cursor(&bytes);
    wb_realm_session_send(&mapper->session, &route, announces ? &value : NULL);
    wb_buffer_free(&bytes);
}

static struct stub *stub_of(struct mapper *mapper, struct wb_realm_label label) {
    struct stub *stub = wb_map_get(&mapper->stubs, WB_REALM_BYTES(label));

    if (stub == NULL &&
        !wb_map_put(&mapper->stubs, WB_REALM_BYTES(label), stub = WB_NEW(struct stub)))
        wb_out_of_memory();
    return stub;
}

static void free_stub(void *value) {
    struct stub *stub = value;

    free(stub->routers.items);
    free(stub);
}

static struct held *find_router(struct stub *stub, struct wb_realm_address router) {
    for (size_t i = 0; i < stub->routers.count; i++)
        if (WB_REALM_SAME(stub->routers.items[i].mapping.router, router))
            return &stub->routers.items[i];
    return NULL;
}

static bool save(struct mapper *mapper, const struct held *held, struct wb_error *err) {
    struct wb_buffer key = {0}, record = {0};

    wb_put_cursor(&key, WB_REALM_BYTES(held->mapping.stub));
    wb_put_cursor(&key, WB_REALM_BYTES(held->mapping.router));
    wb_put_u8(&record, held->is_ours);
    wb_realm_mapping_put(&record, &held->mapping);
    if (key.failed || record.failed)
        wb_out_of_memory();
    bool done =
        wb_realm_store_put(mapper->store, wb_buffer_cursor(&key), wb_buffer_cursor(&record), err);
    wb_buffer_free(&key);
    wb_buffer_free(&record);
    return done;
}

static bool refuse(struct mapper *mapper, uint64_t *counter, const struct wb_error *err) {
    (*counter)++;
    wb_realm_warn(&mapper->daemon, "a mapping", err);
    return false;
}

static bool admit(struct mapper *mapper, const struct held *fresh, struct wb_error *err) {
    if (!wb_realm_mapping_verify(&fresh->mapping, &mapper->daemon.directory, err))
        return refuse(mapper, &mapper->forged, err);
    struct stub *stub = stub_of(mapper, fresh->mapping.stub);
    struct held *old = find_router(stub, fresh->mapping.router);
    int age = old != NULL ? wb_realm_mapping_compare(&fresh->mapping, &old->mapping) : 1;

    if (age < 0) {
        wb_error_set(err, NULL, "the mapping of %s is older than the one held",
                     WB_REALM_LABEL(fresh->mapping.stub));
        return refuse(mapper, &mapper->older, err);
    }
    if (age == 0 && (old->is_ours || !fresh->is_ours))
        return true;
    if (old == NULL && stub->routers.count == WB_REALM_MAX_ROUTERS) {
        wb_error_set(err, NULL, "%s already has mappings to %d routers",
                     WB_REALM_LABEL(fresh->mapping.stub), WB_REALM_MAX_ROUTERS);
        return refuse(mapper, &mapper->unplaced, err);
    }
    if (!save(mapper, fresh, err))
        return refuse(mapper, &mapper->unplaced, err);
    if (old != NULL)
        send_route(mapper, old, false);
    mapper->count += old == NULL;
    *(old != NULL ? old : WB_PUSH(&stub->routers)) = *fresh;
    send_route(mapper, fresh, true);
    char *text = wb_realm_mapping_text(&fresh->mapping);
    wb_log(WB_LOG_INFO, "mapped %s", text);
    free(text);
    return true;
}

/* One record: the label, then the mappings. Those that have ended go too, so that the router
 * can refuse a replay of what they replaced. */
static void put_mappings(struct mapper *mapper, struct wb_cursor label, struct wb_buffer *out) {
    const struct stub *stub = wb_map_get(&mapper->stubs, label);
    struct wb_buffer record = {0};

    wb_put_cursor(&record, label);
    for (size_t i = 0; stub != NULL && i < stub->routers.count; i++) {
        const struct wb_realm_mapping *mapping = &stub->routers.items[i].mapping;
        if (wb_realm_mapping_is_timely(mapping, &mapper->daemon.directory, NULL))
            wb_realm_mapping_put(&record, mapping);
    }
    out->failed |= record.failed;
    wb_realm_put_frame(out, WB_REALM_RECORD, wb_buffer_cursor(&record));
    wb_buffer_free(&record);
}

static bool answer(void *user, const struct wb_realm_frame *request, struct wb_buffer *out,
                   struct wb_error *err) {
    struct mapper *mapper = user;
    struct held fresh = {.is_ours = true};

    if (!mapper->daemon.has_directory)
        return wb_fail(err, NULL, "the mapping server has not yet reached the registry");
    if (request->type == WB_REALM_GET) {
        put_mappings(mapper, request->body, out);
        return true;
    }
    if (!wb_realm_mapping_parse(request->body, &fresh.mapping, err))
        return refuse(mapper, &mapper->malformed, err);
    if (!wb_realm_mapping_is_timely(&fresh.mapping, &mapper->daemon.directory, err))
        return refuse(mapper, &mapper->unplaced, err);
    if (!fresh.mapping.revoked && wb_realm_mapping_has_ended(&fresh.mapping)) {
        wb_error_set(err, NULL, "the mapping has expired");
        return refuse(mapper, &mapper->unplaced, err);
    }
    return admit(mapper, &fresh, err);
}

static void on_route(void *user, const struct wb_prefix *route, const struct wb_cursor *attribute) {
    struct mapper *mapper = user;
    struct wb_error err = {0};
    struct held fresh = {0};

    free(wb_map_remove(&mapper->waiting, WB_REALM_BYTES(*route)));
    if (attribute == NULL || !wb_realm_is_mapping_route(route))
        return;
    if (!wb_realm_mapping_parse(*attribute, &fresh.mapping, &err))
        refuse(mapper, &mapper->malformed, &err);
    else if (wb_realm_mapping_is_timely(&fresh.mapping, &mapper->daemon.directory, &err))
        admit(mapper, &fresh, &err);
    else if (mapper->waiting.count == MAX_WAITING)
        refuse(mapper, &mapper->unplaced, &err);
    else if (!wb_map_put(&mapper->waiting, WB_REALM_BYTES(*route), wb_copy(&fresh, sizeof fresh)))
        wb_out_of_memory();
}

static bool announce_stub(struct wb_cursor label, void *value, void *user) {
    const struct stub *stub = value;

    (void)label;
    for (size_t i = 0; i < stub->routers.count; i++)
        send_route(user, &stub->routers.items[i], true);
    return true;
}

static void on_up(void *user) {
    struct mapper *mapper = user;
    wb_map_filter(&mapper->stubs, announce_stub, mapper);
}

static void on_down(void *user) {
    struct mapper *mapper = user;
    wb_map_free(&mapper->waiting, free);
}

static bool still_waits(struct wb_cursor route, void *value, void *user) {
    struct mapper *mapper = user;
    struct held *held = value;

    (void)route;
    if (!wb_realm_mapping_is_timely(&held->mapping, &mapper->daemon.directory, NULL))
        return true;
    admit(mapper, held, &(struct wb_error){0});
    free(held);
    return false;
}

static void tick(void *user) {
    struct mapper *mapper = user;

    wb_map_filter(&mapper->waiting, still_waits, mapper);
    wb_realm_session_tick(&mapper->session);
    if (mapper->session.loop != NULL && mapper->daemon.has_directory)
        wb_realm_session_connect(&mapper->session);
}

static void status(void *user, struct wb_buffer *out) {
    const struct mapper *mapper = user;

    wb_realm_put_counter(out, "sessions", mapper->session.phase == WB_REALM_ESTABLISHED);
    wb_realm_put_counter(out, "malformed_messages", mapper->session.malformed);
    wb_realm_put_counter(out, "mappings", mapper->count);
    wb_realm_put_counter(out, "waiting_mappings", mapper->waiting.count);
    wb_realm_put_counter(out, "refused_forged", mapper->forged);
    wb_realm_put_counter(out, "refused_older", mapper->older);
    wb_realm_put_counter(out, "refused_malformed", mapper->malformed);
    wb_realm_put_counter(out, "refused_other", mapper->unplaced);
}

/* Each was verified before it was stored, and a router verifies it again. */
static bool load(struct wb_cursor record, void *user) {
    struct mapper *mapper = user;
    struct wb_error err = {0};
    struct held held;
    uint8_t is_ours = 0;

    wb_take_u8(&record, &is_ours);
    held.is_ours = is_ours != 0;
    if (wb_realm_mapping_parse(record, &held.mapping, &err)) {
        struct stub *stub = stub_of(mapper, held.mapping.stub);
        *WB_PUSH(&stub->routers) = held;
        mapper->count++;
    } else {
        refuse(mapper, &mapper->malformed, &err);
    }
    return true;
}

static bool start(struct mapper *mapper, const struct settings *settings, struct wb_error *err) {
    static const struct wb_realm_session_hooks hooks = {on_up, on_route, on_down};

    mapper->store = wb_realm_store_open(settings->store, "realm mappings 1", err);
    if (mapper->store == NULL ||
        !wb_realm_store_read(mapper->store, &(uint64_t){0}, load, mapper, err) ||
        !wb_realm_daemon_open(&mapper->daemon, "listen", settings->listen, DEFAULT_PORT,
                              &settings->limits, settings->registry, err))
        return false;
    if (settings->bgp == NULL)
        return true;
    mapper->session = (struct wb_realm_session){
        .loop = mapper->daemon.loop,
        .hooks = &hooks,
        .user = mapper,
        .asn = (uint32_t)settings->asn,
        .identifier = (uint32_t)wb_hash(wb_cursor_of_text(settings->bgp)) | 1,
        .hold_time = HOLD_SECONDS,
        .attribute_type = (uint8_t)settings->attribute_type,
    };
    return wb_address_parse(settings->bgp, &mapper->session.peer, err) ||
           wb_fail(err, NULL, "--bgp: %s", err->cause);
}

static int run(const struct wb_invocation *call) {
    static const struct wb_realm_role role = {"mapping server", answer, NULL, status, tick};
    const struct settings *settings = call->settings;
    struct mapper mapper = {{&role, &mapper}};
    struct wb_error err = {0};

    if (settings->store == NULL)
        return wb_usage_error(call, "--store is needed");
    if ((settings->bgp != NULL) != wb_invocation_has(call, "asn"))
        return wb_usage_error(call, "--bgp and --asn go together");
    bool started = start(&mapper, settings, &err);
    if (started)
        wb_realm_daemon_run(&mapper.daemon);
    wb_realm_session_close(&mapper.session, WB_BGP_CEASE, NULL);
    wb_realm_daemon_close(&mapper.daemon);
    wb_realm_store_close(mapper.store);
    wb_map_free(&mapper.stubs, free_stub);
    return wb_realm_exit(started, WB_EXIT_FAILED, &err);
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option options[] = {
    {"store", WB_OPTION_TEXT, AT(store), "DIR", "keep the mappings here"},
    {"listen", WB_OPTION_LIST, AT(listen), "ADDR", "serve here (default: loopback, port 3341)"},
    {"registry", WB_OPTION_TEXT, AT(registry), "ADDR", "the registry", WB_REALM_REGISTRY_ADDRESS},
    {"bgp", WB_OPTION_TEXT, AT(bgp), "ADDR", "exchange mappings with this BGP router"},
    {"asn", WB_OPTION_NUMBER, AT(asn), "N", "our AS number in that session", NULL, 1, UINT32_MAX},
    {"attribute-type", WB_OPTION_NUMBER, AT(attribute_type), "N",
     "the type of the attribute that carries a mapping", "255", 41, 255},
    {NULL},
};

const struct wb_command wb_realm_mapper = {
    .name = "mapper",
    .arguments = "--store DIR [OPTION]...",
    .summary = "serve mappings, and spread them through BGP",
    .groups = (const struct wb_option_group[]){{"Options", options, 0},
                                               {"Clients", wb_realm_client_options, AT(limits)},
                                               {NULL}},
    .settings_size = sizeof(struct settings),
    .run = run,
};
