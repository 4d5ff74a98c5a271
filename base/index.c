/* Linear probing, at most half full. */
#include "base/index.h"

#include <stdlib.h>

enum {
    FIRST_CAPACITY = 16,
};

static uint32_t tag_of(uint32_t hash) {
    return hash | UINT32_C(1) << 31;
}

static size_t wrap(const struct wb_index *index, size_t slot) {
    return slot & (index->capacity - 1);
}

void *wb_index_find(const struct wb_index *index, uint32_t hash,
                    bool (*matches)(const void *item, const void *key), const void *key) {
    if (index->count == 0)
        return NULL;
    for (size_t slot = wrap(index, hash); index->tags[slot] != 0; slot = wrap(index, slot + 1))
        if (index->tags[slot] == tag_of(hash) && matches(index->items[slot], key))
            return index->items[slot];
    return NULL;
}

static void place(struct wb_index *index, uint32_t tag, void *item) {
    size_t slot = wrap(index, tag);

    while (index->tags[slot] != 0)
        slot = wrap(index, slot + 1);
    index->tags[slot] = tag;
    index->items[slot] = item;
    index->count++;
}

static bool grow(struct wb_index *index) {
    size_t capacity = index->capacity == 0 ? FIRST_CAPACITY : 2 * index->capacity;
    struct wb_index larger = {calloc(capacity, sizeof *larger.tags),
                              calloc(capacity, sizeof *larger.items), capacity};

    if (larger.tags == NULL || larger.items == NULL) {
        wb_index_free(&larger, NULL);
        return false;
    }
    for (size_t slot = 0; slot < index->capacity; slot++)
        if (index->tags[slot] != 0)
            place(&larger, index->tags[slot], index->items[slot]);
    wb_index_free(index, NULL);
    *index = larger;
    return true;
}

bool wb_index_add(struct wb_index *index, uint32_t hash, void *item) {
    if (2 * index->count == index->capacity && !grow(index))
        return false;
    place(index, tag_of(hash), item);
    return true;
}

/* Later items move back into the hole, unless that would put them before their own slot. */
static void vacate(struct wb_index *index, size_t hole) {
    for (size_t slot = wrap(index, hole + 1); index->tags[slot] != 0;
         slot = wrap(index, slot + 1)) {
        if (wrap(index, slot - index->tags[slot]) >= wrap(index, slot - hole)) {
            index->tags[hole] = index->tags[slot];
            index->items[hole] = index->items[slot];
            hole = slot;
        }
    }
    index->tags[hole] = 0;
    index->items[hole] = NULL;
    index->count--;
}

void wb_index_remove(struct wb_index *index, uint32_t hash, const void *item) {
    if (index->count == 0)
        return;
    for (size_t slot = wrap(index, hash); index->tags[slot] != 0; slot = wrap(index, slot + 1)) {
        if (index->tags[slot] == tag_of(hash) && index->items[slot] == item) {
            vacate(index, slot);
            return;
        }
    }
}

void wb_index_prefetch(const struct wb_index *index, uint32_t hash) {
    if (index->count == 0)
        return;
    __builtin_prefetch(&index->tags[wrap(index, hash)]);
    __builtin_prefetch(&index->items[wrap(index, hash)]);
}

void wb_index_free(struct wb_index *index, void (*free_item)(void *)) {
    for (size_t slot = 0; free_item != NULL && slot < index->capacity; slot++)
        if (index->tags[slot] != 0)
            free_item(index->items[slot]);
    free(index->tags);
    free(index->items);
    *index = (struct wb_index){0};
}
