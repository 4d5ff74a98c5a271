/* The settings file, and the small parsers of base/ that its values go through. */
#include "base/clock.h"
#include "base/command/settings_file.h"
#include "base/net.h"
#include "base/prefix.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void parse_value(const char *value) {
    struct wb_endpoint endpoint;
    struct wb_prefix prefix;
    struct wb_error err;
    int64_t instant;

    wb_endpoint_parse(value, &endpoint, &err);
    wb_time_parse(wb_cursor_of_text(value), &instant, &err);
    if (wb_prefix_parse(wb_cursor_of_text(value), &prefix, &err) &&
        !wb_prefix_is_canonical(&prefix))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_settings_file file = {0};
    int descriptor = memfd_create("settings", 0);
    char *path = wb_format("/proc/self/fd/%d", descriptor);

    if (write(descriptor, data, size) != (ssize_t)size)
        abort();
    wb_settings_file_read(path, &file, NULL);
    for (size_t i = 0; i < file.settings.count; i++)
        if (file.settings.items[i].value != NULL)
            parse_value(file.settings.items[i].value);
    wb_settings_file_free(&file);
    close(descriptor);
    free(path);
    return 0;
}
