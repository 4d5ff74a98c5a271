#include "tests/support/shared_data.h"

#include "tests/support/unit.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

const char *shared_data(const char *name) {
    static char path[PATH_MAX];
    const char *folder = getenv("WB_SHARED_DATA");

    snprintf(path, sizeof path, "%s/%s", folder != NULL ? folder : "../shared/data", name);
    if (access(path, R_OK) != 0) {
        print_message("skipped: %s is missing\n", path);
        skip();
    }
    return path;
}
