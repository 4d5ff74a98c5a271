/* Finds options by name, and turns text into their values. */
#pragma once

#include "base/buffer.h"
#include "base/command.h"

/* The options that every command takes. */
struct wb_common_settings {
    const char *config, *at;
    int log_level, log_target;
    bool help;
};
extern const struct wb_option wb_common_options[];

const struct wb_option *wb_option_find(const struct wb_option *options, const char *name);
/* Also gives the offset of the option's group in the command's settings. */
const struct wb_option *wb_command_option(const struct wb_command *command, const char *name,
                                          size_t *group_offset);
/* Whether `command` or any command under it has the option. */
bool wb_any_command_has_option(const struct wb_command *command, const char *name);
/* The option of `command` that a mistyped name most likely means, or NULL. */
const char *wb_nearest_option(const struct wb_command *command, const char *name);
const char *wb_nearest_command(const struct wb_command *parent, const char *name);

/* Sets any field but a list. `text` must outlive it, and is NULL for a name that stands alone. */
bool wb_option_set(const struct wb_option *option, const char *text, void *values,
                   struct wb_error *err);
void wb_put_choices(struct wb_buffer *out, const struct wb_option *option, const char *separator);
