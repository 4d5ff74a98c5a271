/* Hints for code that waits more for memory, in page faults and cache misses, than it works. */
#pragma once

#include <stddef.h>

enum {
    WB_HUGE_PAGE_SIZE = 2 << 20
};

/* Asks for huge pages under a block from malloc() that is about to be filled, and returns it. It
 * does nothing for NULL, for a small block, or where the system has none. */
void *wb_with_huge_pages(void *block);

/* Starts to load memory that will soon be read. */
static inline void wb_prefetch(const void *start, size_t size) {
    for (size_t offset = 0; offset < size; offset += 64)
        __builtin_prefetch((const char *)start + offset);
}
