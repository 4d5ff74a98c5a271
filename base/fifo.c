#include "base/fifo.h"

#include <stdint.h>
#include <stdlib.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(at, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(at, size) ((void)0)
#endif

enum {
    CHUNK_WORDS = 1024
};

/* Each block follows a word that holds its length in words. */
struct wb_fifo_chunk {
    struct wb_fifo_chunk *newer;
    size_t first, end, capacity;
    uint64_t words[];
};

static struct wb_fifo_chunk *add_chunk(struct wb_fifo *fifo, size_t capacity) {
    struct wb_fifo_chunk *chunk = malloc(sizeof *chunk + capacity * sizeof(uint64_t));

    if (chunk == NULL)
        return NULL;
    *chunk = (struct wb_fifo_chunk){.capacity = capacity};
    ASAN_POISON_MEMORY_REGION(chunk->words, capacity * sizeof(uint64_t));
    *(fifo->newest == NULL ? &fifo->oldest : &fifo->newest->newer) = chunk;
    return fifo->newest = chunk;
}

void *wb_fifo_take(struct wb_fifo *fifo, size_t size) {
    struct wb_fifo_chunk *chunk = fifo->newest;

    if (size > SIZE_MAX / 2)
        return NULL;
    size_t length = 1 + (size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
    /* A first block often stays the only one, and malloc() is quick with what is small. */
    if (chunk == NULL || chunk->capacity - chunk->end < length)
        chunk = add_chunk(fifo, chunk == NULL || length > CHUNK_WORDS ? length : CHUNK_WORDS);
    if (chunk == NULL)
        return NULL;
    uint64_t *block = &chunk->words[chunk->end];
    ASAN_UNPOISON_MEMORY_REGION(block, sizeof *block + size);
    *block = length;
    chunk->end += length;
    return block + 1;
}

void wb_fifo_give(struct wb_fifo *fifo) {
    struct wb_fifo_chunk *chunk = fifo->oldest;

    chunk->first += chunk->words[chunk->first];
    ASAN_POISON_MEMORY_REGION(chunk->words, chunk->first * sizeof(uint64_t));
    if (chunk->first < chunk->end)
        return;
    fifo->oldest = chunk->newer;
    if (fifo->oldest == NULL)
        fifo->newest = NULL;
    free(chunk);
}
