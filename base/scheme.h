/* A scheme is a further kind of evidence. Each is a row, `wb_scheme_NAME` in a file
 * schemes/FOLDER/scheme_NAME.c, which main() hands to the commands, so that the core names none.
 * A scheme is off until one of its options turns it on. */
#pragma once

#include "base/command.h"

/* The options that a scheme adds to one command. They fill a struct of `size` bytes. */
struct wb_scheme_options {
    const char *command; /* Such as "serve". NULL ends a table. */
    const char *title;
    const struct wb_option *options;
    size_t size;
};

/* Each part may be NULL. It gets the struct of the scheme's options for the command at hand. */
struct wb_scheme {
    const char *name;
    const struct wb_scheme_options *options;
    /* `serve` makes evidence of origins (rp/scheme.h). */
    const struct wb_rp_scheme *rp;
    /* `check` and `relay` pass these files to libwaybill, which checks that evidence
     * (roa-attach/origin_scheme.h). With none, the scheme is off. */
    struct wb_text_list (*trusted_keys)(const void *settings);
    /* `relay` makes and checks evidence of paths, hop by hop. */
    const struct wb_path_scheme *path;
};

/* Returns `commands` with the options of `schemes` added. Both tables end with NULL. Call it once,
 * before any thread starts; the result lasts as long as the process. */
const struct wb_command *const *wb_schemes_install(const struct wb_scheme *const *schemes,
                                                   const struct wb_command *const *commands);

/* NULL if none of that name is installed. */
const struct wb_scheme *wb_scheme_named(const char *name);

/* Zero it to start. */
struct wb_scheme_use {
    const struct wb_scheme *scheme;
    const void *settings; /* The struct of its options. */
    size_t next;
};

/* Steps through the schemes that add options to the invocation's command. `settings` are the
 * invocation's, or those of one of its sections. */
bool wb_next_scheme(const struct wb_invocation *call, const void *settings,
                    struct wb_scheme_use *use);
