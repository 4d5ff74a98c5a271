/* Builds an invocation from a command's words and its settings file. */
#pragma once

#include "base/command/option.h"
#include "base/command/settings_file.h"

/* Where a command stands on the command line. */
struct wb_command_line {
    const struct wb_command *root, *command;
    char path[96]; /* Such as "waybill bench relay". */
    int count;     /* Of the words after the path. */
    char **words;
};

struct wb_invocation_state {
    struct wb_command_line line;
    struct wb_common_settings common;
    struct wb_settings_file file;
    WB_ARRAY(const struct wb_option *) given;
    WB_ARRAY(void *) owned;
};

/* Reads the flags alone if they ask for help. */
struct wb_invocation *wb_invocation_read(const struct wb_command_line *line, struct wb_error *err);
