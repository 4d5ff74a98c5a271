#include "router-ext/relay/rib.h"

#include <endian.h>

enum {
    BLOCK_CAPACITY = 64,
    CACHE_LINE_SIZE = 64,
};

/* Never empty. */
struct wb_rib_block {
    size_t count, due_count;
    struct wb_rib_route routes[BLOCK_CAPACITY];
};

/* A prefix's family and first 56 bits. Keys ascend as prefixes do, but many prefixes share one. */
static uint64_t key_of(const struct wb_prefix *prefix) {
    uint64_t key;
    memcpy(&key, prefix, sizeof key);
    return be64toh(key);
}

static int compare(const struct wb_rib_route *route, const struct wb_bgp_nlri *name) {
    if (key_of(&route->prefix) != key_of(&name->prefix))
        return key_of(&route->prefix) < key_of(&name->prefix) ? -1 : 1;
    int order = wb_prefix_compare(&route->prefix, &name->prefix);
    return order != 0 ? order : WB_COMPARE(route->path_id, name->path_id);
}

static size_t locate_block(const struct wb_rib *rib, const struct wb_bgp_nlri *name) {
    const struct wb_rib_slot *first = rib->blocks.items;
    uint64_t key = key_of(&name->prefix);

    for (size_t count = rib->blocks.count; count > 1; count -= count / 2) {
        const struct wb_rib_slot *middle = first + count / 2;
        bool starts_before = middle->key < key;
        if (middle->key == key)
            starts_before = compare(&middle->block->routes[0], name) <= 0;
        first += starts_before * (count / 2);
    }
    return (size_t)(first - rib->blocks.items);
}

static bool is_within_block(const struct wb_rib *rib, size_t at, uint64_t key) {
    return at < rib->blocks.count && rib->blocks.items[at].key < key &&
           (at + 1 == rib->blocks.count || key < rib->blocks.items[at + 1].key);
}

/* Another block is seldom in the processor's cache, so all of it is fetched at once, and not one
 * probe after the other. */
void wb_rib_approach(struct wb_rib *rib, const struct wb_bgp_nlri *name) {
    if (rib->blocks.count == 0 || is_within_block(rib, rib->last_block, key_of(&name->prefix)))
        return;
    rib->last_block = locate_block(rib, name);
    const char *block = (const char *)rib->blocks.items[rib->last_block].block;
    for (size_t offset = 0; offset < sizeof(struct wb_rib_block); offset += CACHE_LINE_SIZE)
        __builtin_prefetch(block + offset);
}

/* Where the route is or belongs, which may be just past the end of a block. */
static struct wb_rib_place locate(struct wb_rib *rib, const struct wb_bgp_nlri *name) {
    if (rib->blocks.count == 0)
        return (struct wb_rib_place){0};
    wb_rib_approach(rib, name);
    struct wb_rib_place place = {rib->last_block};
    const struct wb_rib_block *block = rib->blocks.items[place.block].block;

    for (size_t end = block->count; place.index < end;) {
        size_t middle = (place.index + end) / 2;
        if (compare(&block->routes[middle], name) < 0)
            place.index = middle + 1;
        else
            end = middle;
    }
    return place;
}

static void update_key(struct wb_rib *rib, size_t at) {
    rib->blocks.items[at].key = key_of(&rib->blocks.items[at].block->routes[0].prefix);
}

static struct wb_rib_route *route_at(const struct wb_rib *rib, struct wb_rib_place place,
                                     const struct wb_bgp_nlri *name) {
    if (rib->blocks.count == 0)
        return NULL;
    struct wb_rib_block *block = rib->blocks.items[place.block].block;
    if (place.index == block->count || compare(&block->routes[place.index], name) != 0)
        return NULL;
    return &block->routes[place.index];
}

struct wb_rib_route *wb_rib_find(struct wb_rib *rib, const struct wb_bgp_nlri *name) {
    return route_at(rib, locate(rib, name), name);
}

static struct wb_rib_block *insert_block(struct wb_rib *rib, size_t at) {
    (void)WB_PUSH(&rib->blocks);
    struct wb_rib_slot *items = rib->blocks.items;
    memmove(items + at + 1, items + at, (rib->blocks.count - 1 - at) * sizeof *items);
    return items[at].block = WB_NEW(struct wb_rib_block);
}

static void remove_block(struct wb_rib *rib, size_t at) {
    struct wb_rib_slot *items = rib->blocks.items;
    free(items[at].block);
    memmove(items + at, items + at + 1, (--rib->blocks.count - at) * sizeof *items);
}

/* Moves the routes from `first` on to the end of another block. */
static void move_tail(struct wb_rib_block *from, size_t first, struct wb_rib_block *to) {
    for (size_t i = first; i < from->count; i++) {
        to->routes[to->count++] = from->routes[i];
        to->due_count += from->routes[i].due;
        from->due_count -= from->routes[i].due;
    }
    from->count = first;
}

/* Tables often arrive in order, so a block that grows at its end is left three quarters full. */
static struct wb_rib_place split(struct wb_rib *rib, struct wb_rib_place place) {
    size_t kept = place.index == BLOCK_CAPACITY ? BLOCK_CAPACITY * 3 / 4 : BLOCK_CAPACITY / 2;
    struct wb_rib_block *upper = insert_block(rib, place.block + 1);

    move_tail(rib->blocks.items[place.block].block, kept, upper);
    update_key(rib, place.block + 1);
    return place.index <= kept ? place : (struct wb_rib_place){place.block + 1, place.index - kept};
}

struct wb_rib_route *wb_rib_add(struct wb_rib *rib, const struct wb_bgp_nlri *name) {
    struct wb_rib_place place = locate(rib, name);
    struct wb_rib_route *route = route_at(rib, place, name);

    if (route != NULL)
        return route;
    if (rib->blocks.count == 0)
        insert_block(rib, 0);
    if (rib->blocks.items[place.block].block->count == BLOCK_CAPACITY)
        place = split(rib, place);
    struct wb_rib_block *block = rib->blocks.items[place.block].block;
    route = &block->routes[place.index];
    memmove(route + 1, route, (block->count++ - place.index) * sizeof *route);
    *route = (struct wb_rib_route){.path_id = name->path_id, .prefix = name->prefix};
    update_key(rib, place.block);
    rib->count++;
    return route;
}

static void merge_if_sparse(struct wb_rib *rib, size_t lower) {
    struct wb_rib_slot *items = rib->blocks.items;
    if (lower + 1 < rib->blocks.count &&
        items[lower].block->count + items[lower + 1].block->count <= BLOCK_CAPACITY / 2) {
        move_tail(items[lower + 1].block, 0, items[lower].block);
        remove_block(rib, lower + 1);
    }
}

static void set_due(struct wb_rib *rib, struct wb_rib_place place, bool due) {
    struct wb_rib_block *block = rib->blocks.items[place.block].block;
    struct wb_rib_route *route = &block->routes[place.index];
    size_t change = (size_t)due - (size_t)route->due;

    block->due_count += change;
    rib->due_count += change;
    route->due = due;
}

void wb_rib_remove(struct wb_rib *rib, const struct wb_bgp_nlri *name) {
    struct wb_rib_place place = locate(rib, name);
    struct wb_rib_route *route = route_at(rib, place, name);

    if (route == NULL)
        return;
    set_due(rib, place, false);
    struct wb_rib_block *block = rib->blocks.items[place.block].block;
    memmove(route, route + 1, (--block->count - place.index) * sizeof *route);
    rib->count--;
    if (block->count == 0) {
        remove_block(rib, place.block);
    } else {
        update_key(rib, place.block);
        merge_if_sparse(rib, place.block);
    }
    if (place.block != 0)
        merge_if_sparse(rib, place.block - 1);
}

void wb_rib_free(struct wb_rib *rib) {
    for (size_t i = 0; i < rib->blocks.count; i++)
        free(rib->blocks.items[i].block);
    free(rib->blocks.items);
    *rib = (struct wb_rib){0};
}

size_t wb_rib_memory(const struct wb_rib *rib) {
    return rib->blocks.count * sizeof(struct wb_rib_block);
}

struct wb_rib_route *wb_rib_next(const struct wb_rib *rib, struct wb_rib_place *place) {
    for (; place->block < rib->blocks.count; *place = (struct wb_rib_place){place->block + 1, 0}) {
        struct wb_rib_block *block = rib->blocks.items[place->block].block;
        if (place->index < block->count)
            return &block->routes[place->index++];
    }
    return NULL;
}

void wb_rib_make_due(struct wb_rib *rib, const struct wb_bgp_nlri *name) {
    struct wb_rib_place place = locate(rib, name);
    if (route_at(rib, place, name) != NULL)
        set_due(rib, place, true);
}

void wb_rib_make_due_at(struct wb_rib *rib, const struct wb_rib_place *place) {
    set_due(rib, (struct wb_rib_place){place->block, place->index - 1}, true);
}

void wb_rib_make_due_within(struct wb_rib *rib, const struct wb_prefix *prefix) {
    struct wb_rib_place place = locate(rib, &(struct wb_bgp_nlri){*prefix, 0});
    const struct wb_rib_route *route;

    while ((route = wb_rib_next(rib, &place)) != NULL && wb_prefix_covers(prefix, &route->prefix))
        wb_rib_make_due_at(rib, &place);
}

struct wb_rib_route *wb_rib_take_due(struct wb_rib *rib) {
    if (rib->due_count == 0)
        return NULL;
    struct wb_rib_place place = {rib->next_due_block % rib->blocks.count, 0};
    while (rib->blocks.items[place.block].block->due_count == 0)
        place.block = (place.block + 1) % rib->blocks.count;
    rib->next_due_block = place.block;

    struct wb_rib_route *routes = rib->blocks.items[place.block].block->routes;
    while (!routes[place.index].due)
        place.index++;
    set_due(rib, place, false);
    return &routes[place.index];
}
