#include "base/alloc.h"

#include "base/buffer.h"

#include <stdio.h>
#include <unistd.h>

enum {
    FIRST_ITEM_COUNT = 8
};

void wb_out_of_memory(void) {
    fputs("error: out of memory\n", stderr);
    _exit(EXIT_FAILURE);
}

static void *present(void *memory) {
    if (memory == NULL)
        wb_out_of_memory();
    return memory;
}

void *wb_alloc(size_t count, size_t size) {
    return present(calloc(WB_MAX(count, 1U), WB_MAX(size, 1U)));
}

void *wb_resize(void *items, size_t count, size_t size) {
    return present(reallocarray(items, WB_MAX(count, 1U), WB_MAX(size, 1U)));
}

void *wb_copy(const void *bytes, size_t size) {
    void *copy = wb_resize(NULL, size, 1);
    return size == 0 ? copy : memcpy(copy, bytes, size);
}

char *wb_copy_text(const char *text) {
    return text == NULL ? NULL : present(strdup(text));
}

char *wb_format(const char *format, ...) {
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    return present(size < 0 ? NULL : text);
}

void *wb_grow(void *items, size_t count, size_t *capacity, size_t size) {
    if (count == *capacity) {
        *capacity = WB_MAX(count + count / 2, (size_t)FIRST_ITEM_COUNT);
        items = wb_resize(items, *capacity, size);
    }
    memset((char *)items + count * size, 0, size);
    return items;
}
