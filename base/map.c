#include "base/map.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>

enum {
    FIRST_BUCKET_COUNT = 16
};

struct wb_map_entry {
    struct wb_map_entry *next;
    void *value;
    uint32_t hash, key_size;
    uint8_t key[];
};

static uint64_t secret[2];

static void draw_secret(void) {
    if (getrandom(secret, sizeof secret, 0) != sizeof secret)
        secret[0] = (uintptr_t)&secret; /* The address space's own randomness. */
}

static uint64_t rotate(uint64_t word, unsigned bits) {
    return word << bits | word >> (64 - bits);
}

static inline void sip_round(uint64_t v[4]) {
    v[0] += v[1];
    v[2] += v[3];
    v[1] = rotate(v[1], 13) ^ v[0];
    v[3] = rotate(v[3], 16) ^ v[2];
    v[0] = rotate(v[0], 32) + v[3];
    v[2] += v[1];
    v[1] = rotate(v[1], 17) ^ v[2];
    v[3] = rotate(v[3], 21) ^ v[0];
    v[2] = rotate(v[2], 32);
}

static inline void absorb(uint64_t v[4], uint64_t word) {
    v[3] ^= word;
    sip_round(v);
    v[0] ^= word;
}

uint64_t wb_hash(struct wb_cursor bytes) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, draw_secret);
    uint64_t v[4] = {secret[0] ^ 0x736f6d6570736575, secret[1] ^ 0x646f72616e646f6d,
                     secret[0] ^ 0x6c7967656e657261, secret[1] ^ 0x7465646279746573};
    uint64_t word, last = (uint64_t)bytes.left << 56;
    uint8_t byte;

    while (wb_take_copy(&bytes, &word, sizeof word))
        absorb(v, word);
    for (unsigned shift = 0; wb_take_u8(&bytes, &byte); shift += 8)
        last |= (uint64_t)byte << shift;
    absorb(v, last);
    v[2] ^= 0xff;
    for (int i = 0; i < 3; i++)
        sip_round(v);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}

static struct wb_cursor key_of(const struct wb_map_entry *entry) {
    return wb_cursor_of(entry->key, entry->key_size);
}

/* The link that points to the key's entry, or the empty one at the end of its chain. */
static struct wb_map_entry **find(const struct wb_map *map, struct wb_cursor key, uint32_t hash) {
    struct wb_map_entry **link = &map->buckets[hash & (map->bucket_count - 1)];
    while (*link != NULL && ((*link)->hash != hash || !wb_cursor_equal(key_of(*link), key)))
        link = &(*link)->next;
    return link;
}

static bool grow(struct wb_map *map) {
    size_t count = map->bucket_count == 0 ? FIRST_BUCKET_COUNT : 2 * map->bucket_count;
    struct wb_map_entry **buckets = calloc(count, sizeof *buckets);
    if (buckets == NULL)
        return false;
    for (size_t i = 0; i < map->bucket_count; i++) {
        for (struct wb_map_entry *entry = map->buckets[i], *next; entry != NULL; entry = next) {
            next = entry->next;
            entry->next = buckets[entry->hash & (count - 1)];
            buckets[entry->hash & (count - 1)] = entry;
        }
    }
    free(map->buckets);
    map->buckets = buckets;
    map->bucket_count = count;
    return true;
}

void *wb_map_get(const struct wb_map *map, struct wb_cursor key) {
    if (map->count == 0)
        return NULL;
    const struct wb_map_entry *entry = *find(map, key, (uint32_t)wb_hash(key));
    return entry != NULL ? entry->value : NULL;
}

bool wb_map_put(struct wb_map *map, struct wb_cursor key, void *value) {
    if (key.left > UINT32_MAX || (map->count == map->bucket_count && !grow(map)))
        return false;
    uint32_t hash = (uint32_t)wb_hash(key);
    struct wb_map_entry **link = find(map, key, hash);
    if (*link == NULL) {
        struct wb_map_entry *entry = malloc(sizeof *entry + key.left);
        if (entry == NULL)
            return false;
        *entry = (struct wb_map_entry){.hash = hash, .key_size = (uint32_t)key.left};
        wb_take_copy(&key, entry->key, key.left);
        *link = entry;
        map->count++;
    }
    (*link)->value = value;
    return true;
}

static void *unlink_entry(struct wb_map *map, struct wb_map_entry **link) {
    struct wb_map_entry *entry = *link;
    void *value = entry->value;
    *link = entry->next;
    free(entry);
    map->count--;
    return value;
}

void *wb_map_remove(struct wb_map *map, struct wb_cursor key) {
    if (map->count == 0)
        return NULL;
    struct wb_map_entry **link = find(map, key, (uint32_t)wb_hash(key));
    return *link != NULL ? unlink_entry(map, link) : NULL;
}

void wb_map_filter(struct wb_map *map, bool (*keep)(struct wb_cursor key, void *value, void *user),
                   void *user) {
    for (size_t i = 0; i < map->bucket_count; i++) {
        for (struct wb_map_entry **link = &map->buckets[i]; *link != NULL;) {
            if (keep(key_of(*link), (*link)->value, user))
                link = &(*link)->next;
            else
                unlink_entry(map, link);
        }
    }
}

void wb_map_free(struct wb_map *map, void (*free_value)(void *)) {
    for (size_t i = 0; i < map->bucket_count; i++) {
        while (map->buckets[i] != NULL) {
            void *value = unlink_entry(map, &map->buckets[i]);
            if (free_value != NULL)
                free_value(value);
        }
    }
    free(map->buckets);
    *map = (struct wb_map){0};
}
