/* A module's name must be its own module, and must lead to no parent folder. */
#include "rp/fetch/uri.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    struct wb_cursor text = wb_cursor_of(bytes, size);
    char *module = wb_rsync_module(text, NULL);

    if (module != NULL && size < WB_MAX_FETCH_URI_SIZE) {
        char *again = wb_rsync_module(wb_cursor_of_text(module), NULL);
        if (again == NULL || strcmp(module, again) != 0 || strstr(module, "/../") != NULL ||
            !wb_same_origin(text, wb_cursor_of_text(module)))
            abort();
        free(again);
    }
    free(module);
    return 0;
}
