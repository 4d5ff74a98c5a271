#include "base/command/option.h"

#include "base/text.h"

#include <inttypes.h>

enum {
    MAX_NAME_SIZE = 64,
    MAX_TYPOS = 2,
};

const struct wb_option wb_common_options[] = {
    {"config", WB_OPTION_TEXT, offsetof(struct wb_common_settings, config), "FILE",
     "read settings from a file, with the same names as the flags"},
    {"at", WB_OPTION_TEXT, offsetof(struct wb_common_settings, at), "TIME",
     "start the clock at this RFC 3339 time, for archived data"},
    {"log-level", WB_OPTION_CHOICE, offsetof(struct wb_common_settings, log_level), NULL,
     "the least severe messages to log", "info",
     .choices = (const char *const[]){"error", "warning", "info", "debug", NULL}},
    {"log-target", WB_OPTION_CHOICE, offsetof(struct wb_common_settings, log_target), NULL,
     "where messages go", "stderr", .choices = (const char *const[]){"stderr", "syslog", NULL}},
    {"help", WB_OPTION_FLAG, offsetof(struct wb_common_settings, help), NULL, "show this help"},
    {0},
};

const struct wb_option *wb_option_find(const struct wb_option *options, const char *name) {
    for (; options->name != NULL; options++)
        if (strcmp(options->name, name) == 0)
            return options;
    return NULL;
}

const struct wb_option *wb_command_option(const struct wb_command *command, const char *name,
                                          size_t *group_offset) {
    for (const struct wb_option_group *group = command->groups; group && group->options; group++) {
        const struct wb_option *option = wb_option_find(group->options, name);
        if (option != NULL) {
            *group_offset = group->offset;
            return option;
        }
    }
    return NULL;
}

bool wb_any_command_has_option(const struct wb_command *command, const char *name) {
    size_t offset;

    for (const struct wb_command *const *sub = command->subcommands; sub && *sub; sub++)
        if (wb_any_command_has_option(*sub, name))
            return true;
    return wb_command_option(command, name, &offset) != NULL;
}

static size_t edit_distance(const char *a, const char *b) {
    size_t row[MAX_NAME_SIZE], width = strlen(b);

    if (width >= MAX_NAME_SIZE)
        return SIZE_MAX;
    for (size_t j = 0; j <= width; j++)
        row[j] = j;
    for (; *a != '\0'; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= width; j++) {
            size_t above = row[j];
            row[j] = WB_MIN(diagonal + (*a != b[j - 1]), WB_MIN(above, row[j - 1]) + 1);
            diagonal = above;
        }
    }
    return row[width];
}

/* The search for the name that `typed` most likely means. */
struct guess {
    const char *typed, *nearest;
    size_t distance;
};

static struct guess start_guess(const char *typed) {
    return (struct guess){typed, NULL, WB_MIN((size_t)MAX_TYPOS, strlen(typed) / 2) + 1};
}

static void consider(struct guess *guess, const char *name) {
    size_t distance = edit_distance(name, guess->typed);
    if (distance < guess->distance)
        *guess = (struct guess){guess->typed, name, distance};
}

const char *wb_nearest_option(const struct wb_command *command, const char *name) {
    struct guess guess = start_guess(name);

    for (const struct wb_option_group *group = command->groups; group && group->options; group++)
        for (const struct wb_option *option = group->options; option->name != NULL; option++)
            consider(&guess, option->name);
    for (const struct wb_option *option = wb_common_options; option->name != NULL; option++)
        consider(&guess, option->name);
    return guess.nearest;
}

const char *wb_nearest_command(const struct wb_command *parent, const char *name) {
    struct guess guess = start_guess(name);

    for (const struct wb_command *const *sub = parent->subcommands; sub && *sub; sub++)
        consider(&guess, (*sub)->name);
    return guess.nearest;
}

static bool set_flag(const char *text, bool *field, struct wb_error *err) {
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};

    for (size_t i = 0; i < WB_COUNT(words); i++) {
        if (wb_text_is(wb_cursor_of_text(text != NULL ? text : "yes"), words[i])) {
            *field = i % 2 == 1;
            return true;
        }
    }
    return wb_fail(err, NULL, "\"%.80s\" is neither yes nor no", text);
}

static bool set_number(const struct wb_option *option, const char *text, uint64_t *field,
                       struct wb_error *err) {
    if (wb_decimal_parse(wb_cursor_of_text(text), option->most != 0 ? option->most : INT64_MAX,
                         field) &&
        *field >= option->least)
        return true;
    if (option->most == 0)
        return wb_fail(err, NULL, "\"%.80s\" is not a whole number of %" PRIu64 " or more", text,
                       option->least);
    return wb_fail(err, NULL, "\"%.80s\" is not a whole number from %" PRIu64 " to %" PRIu64, text,
                   option->least, option->most);
}

void wb_put_choices(struct wb_buffer *out, const struct wb_option *option, const char *separator) {
    for (size_t i = 0; option->choices[i] != NULL; i++)
        wb_put_format(out, "%s%s", i != 0 ? separator : "", option->choices[i]);
}

static bool set_choice(const struct wb_option *option, const char *text, int *field,
                       struct wb_error *err) {
    for (int i = 0; option->choices[i] != NULL; i++) {
        if (wb_text_is(wb_cursor_of_text(text), option->choices[i])) {
            *field = i;
            return true;
        }
    }
    struct wb_buffer choices = {0};
    wb_put_choices(&choices, option, ", ");
    wb_error_set(err, NULL, "\"%.60s\" is not one of %s", text, wb_buffer_text(&choices));
    wb_buffer_free(&choices);
    return false;
}

bool wb_option_set(const struct wb_option *option, const char *text, void *values,
                   struct wb_error *err) {
    void *field = (char *)values + option->offset;

    if (option->kind == WB_OPTION_FLAG)
        return set_flag(text, field, err);
    if (text == NULL || *text == '\0')
        return wb_fail(err, NULL, "it needs a value");
    if (option->kind == WB_OPTION_NUMBER)
        return set_number(option, text, field, err);
    if (option->kind == WB_OPTION_CHOICE)
        return set_choice(option, text, field, err);
    if (option->kind == WB_OPTION_TEXT)
        *(const char **)field = text;
    return true;
}

void wb_options_default(const struct wb_option *options, void *values) {
    for (; options->name != NULL; options++)
        if (options->fallback != NULL)
            wb_option_set(options, options->fallback, values, NULL);
}
