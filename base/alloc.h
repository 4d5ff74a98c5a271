/* Allocation that ends the process when memory runs out. It is for the program alone: code that
 * libwaybill links returns the failure to its caller instead. Free with free(). */
#pragma once

#include "base/util.h"

#include <stddef.h>
#include <stdlib.h>

_Noreturn void wb_out_of_memory(void);

/* Zeroed memory for `count` items. */
void *wb_alloc(size_t count, size_t size);
void *wb_resize(void *items, size_t count, size_t size);
void *wb_copy(const void *bytes, size_t size);
char *wb_copy_text(const char *text); /* NULL gives NULL. */
char *wb_format(const char *format, ...) WB_PRINTF(1, 2);

#define WB_NEW(type) ((type *)wb_alloc(1, sizeof(type)))

/* A growing array, empty when zeroed: `WB_ARRAY(struct thing) things = {0};`. Free its `items`. */
#define WB_ARRAY(type)                                                                             \
    struct {                                                                                       \
        __typeof__(type) *items;                                                                   \
        size_t count, capacity;                                                                    \
    }

/* Appends a zeroed item and gives its address, which holds until the next push. */
#define WB_PUSH(array)                                                                             \
    ((array)->items =                                                                              \
         wb_grow((array)->items, (array)->count, &(array)->capacity, sizeof *(array)->items),      \
     &(array)->items[(array)->count++])
void *wb_grow(void *items, size_t count, size_t *capacity, size_t size);
