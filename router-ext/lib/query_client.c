#include "router-ext/lib/query_client.h"

#include "base/map.h"
#include "roa-attach/ruling.h"

#include <stdio.h>
#include <stdlib.h>

static const char rule[] = "query protocol";

struct wb_ask {
    struct wb_ask *next;
    struct wb_query_request request;
    struct wb_waiter *waiters, **waiters_end;
    unsigned attempts;
    uint32_t hash; /* Of its key. */
    size_t file_size;
    uint8_t file[];
};

static struct wb_cursor key_of(const struct wb_query_request *request,
                               struct wb_question_key *key) {
    key->bytes[0] = request->type;
    if (request->type == WB_QUERY_KEY || request->type == WB_QUERY_ROA) {
        memcpy(key->bytes + 1, request->hash, sizeof request->hash);
        return wb_cursor_of(key->bytes, sizeof key->bytes);
    }
    memcpy(key->bytes + 1, &request->prefix, sizeof request->prefix);
    memcpy(key->bytes + 1 + sizeof request->prefix, &request->asn, sizeof request->asn);
    return wb_cursor_of(key->bytes, 1 + sizeof request->prefix + sizeof request->asn);
}

static bool has_key(const void *ask, const void *key) {
    return wb_cursor_equal(
        key_of(&((const struct wb_ask *)ask)->request, &(struct wb_question_key){0}),
        *(const struct wb_cursor *)key);
}

/* A question is asked right after it was looked for in the cache, so the last hash is kept. */
static struct wb_cache_key hashed_key_of(struct wb_query_client *client,
                                         const struct wb_query_request *request) {
    struct wb_question_key storage;
    struct wb_cursor bytes = key_of(request, &storage);

    if (!wb_cursor_equal(bytes, client->last_key.bytes)) {
        client->last_bytes = storage;
        client->last_key = wb_cache_key_of(client->last_bytes.bytes, bytes.left);
        wb_index_prefetch(&client->open_asks, client->last_key.hash);
    }
    return client->last_key;
}

static int64_t server_now(const struct wb_query_client *client) {
    return client->pool.context->time_of_day + client->clock_offset;
}

int64_t wb_query_client_local_time(const struct wb_query_client *client, int64_t expires) {
    int64_t local;

    if (expires == WB_NEVER || __builtin_sub_overflow(expires, client->clock_offset, &local))
        return WB_NEVER;
    return local;
}

bool wb_query_client_recall(struct wb_query_client *client, const struct wb_query_request *request,
                            struct wb_cursor *value) {
    struct wb_context *context = client->pool.context;
    bool found = wb_cache_get(&client->cache, hashed_key_of(client, request), context->now, value);

    ++*(found ? &context->stats.cache_hits : &context->stats.cache_misses);
    return found;
}

void wb_query_client_remember(struct wb_query_client *client, const struct wb_answer *answer,
                              struct wb_cursor value) {
    const struct wb_context *context = client->pool.context;
    int64_t life = WB_MIN(answer->first_expiry - WB_MAX(server_now(client), 0),
                          (int64_t)context->config.cache_ttl);
    struct wb_question_key storage;

    if (life > 0)
        wb_cache_put(&client->cache,
                     (struct wb_cache_key){key_of(answer->request, &storage), answer->hash}, value,
                     context->now + (uint64_t)life * WB_NS_PER_SECOND);
}

static void send_ask(struct wb_query_client *client, struct wb_ask *ask) {
    ask->request.id = ++client->next_id;
    ask->attempts++;
    wb_query_put_request(&client->pool.active->link.out, &ask->request);
}

static struct wb_ask *open_ask(struct wb_query_client *client, uint32_t hash,
                               const struct wb_query_request *request, struct wb_cursor file) {
    struct wb_context *context = client->pool.context;
    struct wb_stopwatch watch = wb_context_start_step(context, WB_STAGE_REQUEST);
    struct wb_ask *ask = wb_spares_take(&client->spare_asks, sizeof *ask, file.left);

    if (ask == NULL || !wb_index_add(&client->open_asks, hash, ask)) {
        free(ask);
        return NULL;
    }
    *ask = (struct wb_ask){.request = *request, .hash = hash, .file_size = file.left};
    ask->waiters_end = &ask->waiters;
    wb_take_copy(&file, ask->file, file.left);
    client->held_bytes += ask->file_size;
    *(client->first == NULL ? &client->first : &client->last->next) = ask;
    client->last = ask;
    if (client->pool.active != NULL)
        send_ask(client, ask);
    wb_context_end_step(context, WB_STAGE_REQUEST, &watch);
    return ask;
}

bool wb_query_client_ask(struct wb_query_client *client, const struct wb_query_request *request,
                         struct wb_cursor file, struct wb_waiter *waiter) {
    struct wb_cache_key key = hashed_key_of(client, request);
    struct wb_ask *ask = wb_index_find(&client->open_asks, key.hash, has_key, &key.bytes);

    if (ask == NULL && (ask = open_ask(client, key.hash, request, file)) == NULL)
        return false;
    if (waiter != NULL) {
        waiter->next = NULL;
        *ask->waiters_end = waiter;
        ask->waiters_end = &waiter->next;
    }
    return true;
}

bool wb_query_client_is_asking(const struct wb_query_client *client,
                               const struct wb_query_request *request) {
    struct wb_question_key storage;
    struct wb_cursor key = key_of(request, &storage);

    return wb_index_find(&client->open_asks, (uint32_t)wb_hash(key), has_key, &key) != NULL;
}

static void ask_for_aspas(struct wb_query_client *client, uint32_t from) {
    struct wb_query_request request = {.type = WB_QUERY_ASPAS, .asn = from};

    client->aspas.loading = wb_query_client_ask(client, &request, (struct wb_cursor){0}, NULL);
    client->aspas.stale |= !client->aspas.loading;
}

static void adopt_aspas(struct wb_query_client *client, const char *refusal) {
    struct wb_aspa_copy *aspas = &client->aspas;
    struct wb_changes *changes = &client->pool.context->changes;
    bool held = refusal[0] == '\0';

    if (held && aspas->held)
        wb_aspa_set_compare(&aspas->set, &aspas->next, changes);
    else if (aspas->held || (held && aspas->refusal[0] != '\0'))
        changes->all = true;
    wb_aspa_set_free(&aspas->set);
    aspas->set = aspas->next;
    aspas->next = (struct wb_aspa_set){0};
    aspas->held = held;
    aspas->good_until = WB_MAX(wb_aspa_set_first_expiry(&aspas->set), server_now(client));
    snprintf(aspas->refusal, sizeof aspas->refusal, "%s", refusal);
}

static void take_aspas(struct wb_query_client *client, const struct wb_answer *answer) {
    struct wb_aspa_copy *aspas = &client->aspas;
    struct wb_error err = {.cause = "the query server does not give ASPAs"};
    uint32_t last = UINT32_MAX;

    aspas->loading = false;
    aspas->stale |= answer->status == WB_QUERY_NO_DATA;
    if (aspas->stale)
        return;
    if (answer->status != WB_QUERY_OK ||
        !wb_aspa_set_add_page(&aspas->next, answer->body, &last, &err)) {
        wb_aspa_set_free(&aspas->next);
        adopt_aspas(client, err.cause);
    } else if (last == UINT32_MAX) {
        adopt_aspas(client, "");
    } else {
        ask_for_aspas(client, last + 1);
    }
}

/* A new manifest moves expiries without a change of providers, so an expiry means a new look. */
static void keep_aspas_fresh(struct wb_query_client *client) {
    struct wb_aspa_copy *aspas = &client->aspas;

    if (!aspas->wanted || aspas->loading || client->pool.active == NULL ||
        (!aspas->stale && server_now(client) <= aspas->good_until))
        return;
    aspas->stale = false;
    wb_aspa_set_free(&aspas->next);
    ask_for_aspas(client, 0);
}

bool wb_query_client_awaits_aspas(struct wb_query_client *client) {
    struct wb_context *context = client->pool.context;
    struct wb_aspa_copy *aspas = &client->aspas;

    aspas->wanted = true;
    if (aspas->held || aspas->refusal[0] != '\0' || wb_pool_is_down(&client->pool)) {
        aspas->awaited_until = 0;
        return false;
    }
    if (aspas->awaited_until == 0)
        aspas->awaited_until = context->now + WB_MAX_ASK_ATTEMPTS * wb_context_timeout(context);
    if (!wb_context_is_due(context, aspas->awaited_until))
        return true;
    /* Servers that greet but never answer are never all down at once. */
    snprintf(aspas->refusal, sizeof aspas->refusal, "no query server has given ASPAs in time");
    aspas->awaited_until = 0;
    return false;
}

static void answer_oldest(struct wb_query_client *client, struct wb_answer answer) {
    struct wb_ask *ask = client->first;

    client->first = ask->next;
    client->held_bytes -= ask->file_size;
    wb_index_remove(&client->open_asks, ask->hash, ask);
    if (ask->next != NULL) { /* Its answer is usually next. */
        wb_index_prefetch(&client->open_asks, ask->next->hash);
        wb_index_prefetch(&client->cache.index, ask->next->hash);
        __builtin_prefetch(ask->next->waiters);
        __builtin_prefetch(ask->next->next);
    }
    answer.request = &ask->request;
    answer.hash = ask->hash;
    answer.file = wb_cursor_of(ask->file, ask->file_size);
    answer.waiters = ask->waiters;
    if (ask->request.type == WB_QUERY_ASPAS)
        take_aspas(client, &answer);
    else if (ask->request.type == WB_QUERY_ROUTER_KEYS)
        wb_key_ring_take_answer(client, &answer);
    else
        client->on_answer(client->user, &answer);
    wb_spares_give(&client->spare_asks, ask, ask->file_size);
}

static bool check_router_keys(struct wb_cursor list, int64_t *first_expiry) {
    struct wb_router_key key;
    int64_t expires;
    bool is_usable;

    while (list.left != 0) {
        if (!wb_query_take_router_key(&list, &key, &expires, &is_usable))
            return false;
        *first_expiry = WB_MIN(*first_expiry, expires);
    }
    return true;
}

static bool check_body(const struct wb_query_request *request, struct wb_answer *answer) {
    struct wb_cursor body = answer->body, spki;
    uint8_t hash[WB_SHA256_SIZE];
    uint32_t size;

    switch (request->type) {
    case WB_QUERY_COVERING:
    case WB_QUERY_DECIDING:
        return wb_vrp_list_check(body, &answer->first_expiry);
    case WB_QUERY_KEY:
        return wb_query_take_key(&body, &spki) && wb_vrp_list_check(body, &answer->first_expiry);
    case WB_QUERY_ROUTE_ROA:
        return wb_query_take_route_roa(&body, hash, &size, &answer->first_expiry) && body.left == 0;
    case WB_QUERY_ROUTER_KEYS:
        return check_router_keys(body, &answer->first_expiry);
    case WB_QUERY_ROA:
        wb_sha256(body, hash);
        return body.left != 0 && memcmp(hash, request->hash, sizeof hash) == 0;
    default:
        return true;
    }
}

bool wb_query_client_take_answer(struct wb_query_client *client, const struct wb_query_frame *frame,
                                 struct wb_error *err) {
    struct wb_context *context = client->pool.context;
    struct wb_answer answer = {
        .status = frame->status, .body = frame->body, .first_expiry = WB_NEVER};
    const struct wb_ask *ask = client->first;

    /* Its question has been asked again, since the server was without data for a while. */
    if (ask == NULL || (int32_t)(frame->id - ask->request.id) < 0)
        return true;
    if (frame->id != ask->request.id || frame->type != ask->request.type)
        return wb_fail(err, rule, "an answer is out of order");
    if (frame->status == WB_QUERY_NO_DATA)
        return wb_fail(err, NULL, "it has no data");
    if (frame->status == WB_QUERY_OK && !check_body(&ask->request, &answer))
        return wb_fail(err, rule, "an answer of type %u is malformed", frame->type);
    if (client->vet != NULL && !client->vet(client->user, &ask->request, frame, err))
        return false;
    if (client->waiting_since != 0)
        wb_context_time(context, WB_STAGE_REPLY, client->waiting_since, 0);
    client->waiting_since = 0;
    context->stats.stages[WB_STAGE_REPLY].count++;
    context->stats.round_trips++;
    answer_oldest(client, answer);
    return true;
}

void wb_query_client_use(struct wb_query_client *client, const struct wb_query_state *state) {
    struct wb_context *context = client->pool.context;

    wb_cache_clear(&client->cache);
    client->waiting_since = 0;
    if (state == NULL) {
        client->expires_at = context->now + context->config.hold_time * WB_NS_PER_SECOND;
        return;
    }
    bool same = client->has_served && state->session == client->state.session &&
                state->sequence == client->state.sequence;
    client->changes.all |= client->has_served && !same;
    client->aspas.stale |= !same || !client->aspas.held;
    if (client->has_served && !same)
        wb_key_ring_drop(client);
    client->has_served = true;
    client->expires_at = 0;
    for (struct wb_ask *ask = client->first; ask != NULL; ask = ask->next)
        send_ask(client, ask);
}

void wb_query_client_init(struct wb_query_client *client, struct wb_context *context) {
    *client = (struct wb_query_client){.pool = {context, &wb_query_client_protocol, client,
                                                &context->stats.query_bytes_sent,
                                                &context->stats.query_bytes_received}};
}

void wb_query_client_close(struct wb_query_client *client) {
    wb_pool_set_servers(&client->pool, &(struct wb_server_list){0}, NULL);
    wb_index_free(&client->open_asks, free);
    wb_spares_free(&client->spare_asks);
    wb_cache_clear(&client->cache);
    wb_aspa_set_free(&client->aspas.set);
    wb_aspa_set_free(&client->aspas.next);
    wb_map_free(&client->keys.ases, free);
    wb_changes_free(&client->changes);
}

static void expire(struct wb_query_client *client) {
    client->expires_at = 0;
    client->changes.all = true;
    client->pool.context->changes.all |= client->aspas.held;
    client->aspas.held = false;
    wb_key_ring_drop(client);
    wb_aspa_set_free(&client->aspas.set);
    wb_context_tell(
        client->pool.context, WB_EVENT_EXPIRED,
        "no query server has answered for %u s: the verdicts that they gave have lapsed",
        client->pool.context->config.hold_time);
}

void wb_query_client_run(struct wb_query_client *client) {
    struct wb_context *context = client->pool.context;

    wb_pool_run(&client->pool);
    /* Attempts run out where servers greet but never answer. */
    while (client->first != NULL && client->pool.active == NULL &&
           (!client->pool.enabled || wb_pool_is_down(&client->pool) ||
            client->first->attempts >= WB_MAX_ASK_ATTEMPTS))
        answer_oldest(client, (struct wb_answer){.status = WB_QUERY_NO_DATA});
    if (!client->pool.enabled)
        client->expires_at = 0;
    if (client->expires_at != 0 && wb_context_is_due(context, client->expires_at))
        expire(client);
    wb_cache_expire(&client->cache, context->now);
}

void wb_query_client_flush(struct wb_query_client *client) {
    struct wb_context *context = client->pool.context;

    keep_aspas_fresh(client);
    if (client->first == NULL || client->pool.active == NULL) {
        wb_pool_flush(&client->pool);
        return;
    }
    uint64_t start = wb_monotonic_ns();
    wb_pool_flush(&client->pool);
    uint64_t sent = wb_context_time(context, WB_STAGE_REQUEST, start, 0);
    if (client->waiting_since == 0 && client->pool.active != NULL) {
        client->waiting_since = sent;
        wb_context_wake_at(context, sent + wb_context_timeout(context));
    }
}
