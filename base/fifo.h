/* Memory for blocks that are freed in the order in which they were made. They are cut from shared
 * chunks, since malloc() is slow when thousands of many sizes come and go. Empty when zeroed, and
 * again once every block is back. */
#pragma once

#include <stddef.h>

struct wb_fifo {
    struct wb_fifo_chunk *oldest, *newest;
};

/* A block aligned for pointers and 64-bit numbers, or NULL. */
void *wb_fifo_take(struct wb_fifo *fifo, size_t size);
/* Frees the oldest block. */
void wb_fifo_give(struct wb_fifo *fifo);
