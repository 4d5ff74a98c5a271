#include "base/pages.h"

#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

/* The advice covers every page of the block: a mapping in two parts could not be resized. */
void *wb_with_huge_pages(void *block) {
    size_t size = malloc_usable_size(block);

    if (size >= WB_HUGE_PAGE_SIZE) {
        size_t offset = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
        madvise((char *)block - offset, size + offset, MADV_HUGEPAGE);
    }
    return block;
}
