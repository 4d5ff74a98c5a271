#include "router-ext/lib/router.h"

#include <stdlib.h>

enum {
    MAP_ENTRY_BYTES = 64
};

struct as_keys {
    int64_t ask_after;
    bool answered;
    size_t size;
    uint8_t list[]; /* As in the answer. */
};

static struct as_keys *keys_of(const struct wb_key_ring *ring, uint32_t asn) {
    return wb_map_get(&ring->ases, wb_cursor_of(&asn, sizeof asn));
}

static size_t bytes_of(const struct as_keys *keys) {
    return MAP_ENTRY_BYTES + sizeof *keys + keys->size;
}

static void empty(struct wb_key_ring *ring) {
    wb_map_free(&ring->ases, free);
    ring->bytes = 0;
}

static void forget(struct wb_key_ring *ring, uint32_t asn) {
    struct as_keys *old = wb_map_remove(&ring->ases, wb_cursor_of(&asn, sizeof asn));
    ring->bytes -= old != NULL ? bytes_of(old) : 0;
    free(old);
}

void wb_key_ring_drop(struct wb_query_client *client) {
    empty(&client->keys);
    client->pool.context->changes.all |= client->keys.wanted;
}

void wb_key_ring_note_change(struct wb_query_client *client, uint32_t asn) {
    forget(&client->keys, asn);
    if (client->keys.wanted)
        wb_changes_add_as(&client->pool.context->changes, asn);
}

/* A new manifest moves expiries without a change of keys, so an expiry means a new look. */
void wb_key_ring_take_answer(struct wb_query_client *client, const struct wb_answer *answer) {
    struct wb_key_ring *ring = &client->keys;
    uint32_t asn = answer->request->asn;
    bool answered = answer->status == WB_QUERY_OK;
    struct wb_cursor list = answered ? answer->body : wb_cursor_of(NULL, 0);
    int64_t ask_after = answered ? wb_query_client_local_time(client, answer->first_expiry)
                                 : wb_now() + WB_KEY_RETRY_SECONDS;

    forget(ring, asn);
    if (ring->bytes > WB_KEY_RING_MAX_BYTES)
        empty(ring);
    struct as_keys *keys = malloc(sizeof *keys + list.left);
    if (keys == NULL || !wb_map_put(&ring->ases, wb_cursor_of(&asn, sizeof asn), keys)) {
        free(keys);
        return;
    }
    *keys = (struct as_keys){WB_MAX(ask_after, wb_now() + 1), answered, list.left};
    wb_take_copy(&list, keys->list, list.left);
    ring->bytes += bytes_of(keys);
}

static enum wb_key_search search(const struct wb_query_client *client, const struct as_keys *keys,
                                 struct wb_router_key *wanted, int64_t *expires) {
    struct wb_cursor list = wb_cursor_of(keys->list, keys->size);
    struct wb_router_key key;
    bool is_usable;

    while (wb_query_take_router_key(&list, &key, expires, &is_usable)) {
        if (is_usable && key.asn == wanted->asn &&
            memcmp(key.ski, wanted->ski, sizeof key.ski) == 0) {
            *wanted = key;
            *expires = wb_query_client_local_time(client, *expires);
            return *expires >= wb_now() ? WB_KEY_FOUND : WB_KEY_NO_ANSWER;
        }
    }
    return WB_KEY_UNKNOWN;
}

enum wb_key_search wb_router_find_key(struct wb_router *router, struct wb_router_key *key,
                                      int64_t *expires) {
    struct wb_query_client *client = &router->query;
    const struct as_keys *keys = keys_of(&client->keys, key->asn);
    struct wb_query_request request = {.type = WB_QUERY_ROUTER_KEYS, .asn = key->asn};

    router->needs_query = client->keys.wanted = true;
    if ((keys == NULL || keys->ask_after < wb_now()) && !wb_pool_is_down(&client->pool)) {
        /* Turns that a waiting caller asked for would make it spin. */
        if (!wb_query_client_is_asking(client, &request))
            wb_router_request_turn(router);
        if (wb_query_client_ask(client, &request, (struct wb_cursor){0}, NULL))
            return WB_KEY_ASKED;
    }
    return keys != NULL && keys->answered ? search(client, keys, key, expires) : WB_KEY_NO_ANSWER;
}
