/* Reads "name = value" lines, however they were saved. */
#pragma once

#include "base/alloc.h"
#include "base/error.h"

struct wb_setting {
    char *section; /* "" above the first section. */
    char *name;    /* In lower case, with dashes. */
    char *value;   /* NULL if the name stands alone. */
    bool has_sign; /* Written with "=", so it cannot be a title. */
    unsigned line;
};

struct wb_settings_file {
    WB_ARRAY(struct wb_setting) settings;
};

/* Free `out` also after a failure. */
bool wb_settings_file_read(const char *path, struct wb_settings_file *out, struct wb_error *err);
void wb_settings_file_free(struct wb_settings_file *file);
