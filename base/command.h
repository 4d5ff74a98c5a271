/* Commands and their settings, as tables. One row gives a flag, its name in a settings file, its
 * default and its line of help. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

enum wb_exit {
    WB_EXIT_DONE = 0,
    WB_EXIT_FAILED = 1,
    WB_EXIT_USAGE = 2, /* Wrong usage or unreadable input. */
};

struct wb_text_list {
    const char **items;
    size_t count;
};

/* Each kind names the type of the field that it fills. */
enum wb_option_kind {
    WB_OPTION_FLAG,   /* bool */
    WB_OPTION_TEXT,   /* const char *, NULL if not given */
    WB_OPTION_LIST,   /* struct wb_text_list; the option may repeat */
    WB_OPTION_NUMBER, /* uint64_t, from `least` to `most` (0: no upper bound) */
    WB_OPTION_CHOICE, /* int or an enum: the index in `choices` */
};

struct wb_option {
    const char *name; /* Without the dashes. NULL ends a table. */
    enum wb_option_kind kind;
    size_t offset;        /* Of its field, in the group's struct. */
    const char *value;    /* What help calls the value, such as "FILE". */
    const char *help;     /* One phrase, in lower case. */
    const char *fallback; /* The default, as a user would write it. May be NULL. */
    uint64_t least, most;
    const char *const *choices; /* Ends with NULL. */
};

struct wb_option_group {
    const char *title;
    const struct wb_option *options; /* NULL ends a table of groups. */
    size_t offset;                   /* Of the group's struct, in the command's settings. */
};

struct wb_invocation;

struct wb_command {
    const char *name;
    const char *arguments; /* What follows the name in the usage line. */
    const char *summary;   /* One phrase, in lower case. */
    const char *details;   /* Paragraphs for --help. May be NULL. */
    bool experimental;
    const struct wb_option_group *groups; /* May be NULL. */
    size_t settings_size;
    size_t most_arguments;
    /* If set, the settings file may hold sections "[SECTION name]". */
    const char *section;
    /* Returns an enum wb_exit. May be NULL if there are subcommands. */
    int (*run)(const struct wb_invocation *call);
    const struct wb_command *const *subcommands; /* Ends with NULL. May be NULL. */
};

/* A "[SECTION name]" of the settings file: the command's settings, overlaid with the section's. */
struct wb_section {
    const char *name;
    void *settings;
};

/* Flags override the settings file, which overrides the defaults. The invocation owns all text. */
struct wb_invocation {
    const struct wb_command *command;
    void *settings;
    struct wb_text_list arguments;
    struct wb_section *sections;
    size_t section_count;
    const char *config_path; /* NULL without --config. */
    struct wb_invocation_state *state;
};

/* Picks the command that `argv` names under `root`, reads its settings and runs it. */
int wb_command_main(const struct wb_command *root, int argc, char **argv);
/* Reports wrong usage, points to --help, and returns WB_EXIT_USAGE. */
int wb_usage_error(const struct wb_invocation *call, const char *format, ...) WB_PRINTF(2, 3);
/* Reports that `path` could not be written, and returns WB_EXIT_FAILED. "-" is standard output,
 * whose reader may leave early, as `head` does, without a message. */
int wb_output_error(const char *path, const struct wb_error *err);
/* Writes a command's result to standard output and frees it. Returns `status` unless that fails. */
int wb_print(enum wb_exit status, struct wb_buffer *text);
/* Whether a flag or the settings file gave the option. */
bool wb_invocation_has(const struct wb_invocation *call, const char *name);

/* Reads the same flags and the settings file again, as on SIGHUP, and changes nothing. */
struct wb_invocation *wb_invocation_reread(const struct wb_invocation *call, struct wb_error *err);
/* Makes the invocation's log settings those of the process. */
void wb_invocation_apply_logging(const struct wb_invocation *call);
void wb_invocation_free(struct wb_invocation *call); /* Accepts NULL. */

/* Fills a group's struct with its defaults, for code that runs a component without a command line.
 * Lists are left empty. */
void wb_options_default(const struct wb_option *options, void *values);
