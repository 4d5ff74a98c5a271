/* Keeps freed blocks of one size for the next use. malloc() is slow to hand out again what was
 * freed by the thousand. It never holds more than were in use at once. Empty when zeroed. */
#pragma once

#include <stdlib.h>

struct wb_spares {
    struct wb_spares *next;
};

/* A block of `size` bytes, which is the same in every call, and `extra` more. Or NULL. */
static inline void *wb_spares_take(struct wb_spares *spares, size_t size, size_t extra) {
    struct wb_spares *block = spares->next;

    if (block == NULL || extra != 0)
        return malloc(size + extra);
    spares->next = block->next;
    return block;
}

/* `extra` is as it was when the block was taken. */
static inline void wb_spares_give(struct wb_spares *spares, void *block, size_t extra) {
    if (extra != 0) {
        free(block);
        return;
    }
    ((struct wb_spares *)block)->next = spares->next;
    spares->next = block;
}

static inline void wb_spares_free(struct wb_spares *spares) {
    for (struct wb_spares *block; (block = spares->next) != NULL; free(block))
        spares->next = block->next;
}
