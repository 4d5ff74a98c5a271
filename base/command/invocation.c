/* Settings come in layers: defaults, the file's top, the command's own section, then flags. A
 * named section lies over all of them. A layer that gives a list replaces the list beneath. */
#include "base/command/invocation.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

#include <ctype.h>
#include <strings.h>

struct assignment {
    const struct wb_option *option;
    const char *value;
    unsigned line; /* 0 for a flag. */
};

struct layer {
    WB_ARRAY(struct assignment) assignments;
};

static void *own(struct wb_invocation *call, void *memory) {
    *WB_PUSH(&call->state->owned) = memory;
    return memory;
}

static void append(struct wb_invocation *call, struct wb_text_list *list, const char *text) {
    const char **items = own(call, wb_alloc(list->count + 1, sizeof *items));
    for (size_t i = 0; i < list->count; i++)
        items[i] = list->items[i];
    items[list->count++] = text;
    list->items = items;
}

static const struct wb_option *find_option(const struct wb_invocation *call, const char *name) {
    size_t offset;
    const struct wb_option *option = wb_command_option(call->command, name, &offset);
    return option != NULL ? option : wb_option_find(wb_common_options, name);
}

static bool is_assigned_before(const struct layer *layer, size_t index) {
    for (size_t i = 0; i < index; i++)
        if (layer->assignments.items[i].option == layer->assignments.items[index].option)
            return true;
    return false;
}

/* A later flag overrides an earlier one. But whoever names two files expects both to be used. */
static bool names_a_file(const struct wb_option *option) {
    return option->value != NULL && strncmp(option->value, "FILE", strlen("FILE")) == 0;
}

static bool assign(struct wb_invocation *call, const struct layer *layer, size_t index,
                   void *settings, struct wb_error *err) {
    const struct assignment *one = &layer->assignments.items[index];
    bool is_repeat = is_assigned_before(layer, index);
    void *values = &call->state->common;
    size_t offset;

    if (wb_command_option(call->command, one->option->name, &offset) != NULL)
        values = (char *)settings + offset;
    else if (settings != call->settings)
        return wb_fail(err, NULL, "it applies to the whole process, so it belongs at the top");
    if (!wb_option_set(one->option, one->value, values, err))
        return false;
    if (one->option->kind != WB_OPTION_LIST)
        return !is_repeat || (one->line == 0 && !names_a_file(one->option)) ||
               wb_fail(err, NULL, "it is set twice, and takes one value");

    struct wb_text_list *list = (void *)((char *)values + one->option->offset);
    if (!is_repeat)
        *list = (struct wb_text_list){0};
    append(call, list, one->value);
    return true;
}

static bool apply(struct wb_invocation *call, const struct layer *layer, void *settings,
                  struct wb_error *err) {
    for (size_t i = 0; i < layer->assignments.count; i++) {
        const struct assignment *one = &layer->assignments.items[i];
        if (settings == call->settings)
            *WB_PUSH(&call->state->given) = one->option;
        if (assign(call, layer, i, settings, err))
            continue;
        if (one->line == 0)
            return wb_fail(err, NULL, "--%s: %s", one->option->name, err->cause);
        return wb_fail(err, NULL, "line %u: %s: %s", one->line, one->option->name, err->cause);
    }
    return true;
}

static void apply_defaults(struct wb_invocation *call) {
    wb_options_default(wb_common_options, &call->state->common);
    for (const struct wb_option_group *group = call->command->groups; group && group->options;
         group++) {
        char *values = (char *)call->settings + group->offset;
        wb_options_default(group->options, values);
        for (const struct wb_option *option = group->options; option->name != NULL; option++)
            if (option->kind == WB_OPTION_LIST && option->fallback != NULL)
                append(call, (void *)(values + option->offset), option->fallback);
    }
}

static bool fail_unknown(const struct wb_invocation *call, const char *dashes, const char *name,
                         struct wb_error *err) {
    const char *nearest = wb_nearest_option(call->command, name);
    if (*dashes != '\0' && wb_any_command_has_option(call->command, name))
        return wb_fail(err, NULL, "%s%s goes after the name of its command", dashes, name);
    if (nearest == NULL)
        return wb_fail(err, NULL, "unknown option %s%.80s", dashes, name);
    return wb_fail(err, NULL, "unknown option %s%.80s; did you mean %s%s?", dashes, name, dashes,
                   nearest);
}

static bool read_flags(struct wb_invocation *call, struct layer *flags, struct wb_error *err) {
    const struct wb_command_line *line = &call->state->line;
    bool flags_ended = false;

    for (int i = 0; i < line->count; i++) {
        const char *word = strcmp(line->words[i], "-h") == 0 ? "--help" : line->words[i];
        if (flags_ended || word[0] != '-' || word[1] == '\0') {
            append(call, &call->arguments, line->words[i]);
            continue;
        }
        flags_ended = strcmp(word, "--") == 0;
        if (flags_ended)
            continue;
        if (word[1] != '-')
            return wb_fail(err, NULL, "unknown option %.80s; options are words after two dashes",
                           word);

        const char *sign = strchr(word, '=');
        const char *name = own(call, wb_format("%.*s", (int)strcspn(word + 2, "="), word + 2));
        struct assignment one = {find_option(call, name), sign != NULL ? sign + 1 : NULL};
        if (one.option == NULL)
            return fail_unknown(call, "--", name, err);
        if (sign == NULL && one.option->kind != WB_OPTION_FLAG && i + 1 < line->count &&
            strncmp(line->words[i + 1], "--", 2) != 0)
            one.value = line->words[++i];
        *WB_PUSH(&flags->assignments) = one;
    }
    return true;
}

/* Several words on the first line, of which the first is no option, nor close to one. */
static bool is_title(const struct wb_invocation *call, const struct wb_setting *setting) {
    return setting == call->state->file.settings.items && *setting->section == '\0' &&
           !setting->has_sign && setting->value != NULL && strchr(setting->value, '=') == NULL &&
           wb_nearest_option(call->command, setting->name) == NULL;
}

/* One file can serve several commands, so its top may hold the options of others. */
static bool gather(struct wb_invocation *call, const char *section, struct layer *layer,
                   struct wb_error *err) {
    const struct wb_settings_file *file = &call->state->file;

    for (size_t i = 0; i < file->settings.count; i++) {
        const struct wb_setting *setting = &file->settings.items[i];
        if (strcasecmp(setting->section, section) != 0)
            continue;
        const struct wb_option *option = find_option(call, setting->name);
        if (strcmp(setting->name, "config") == 0 || strcmp(setting->name, "help") == 0)
            return wb_fail(err, NULL, "line %u: %s is a flag alone", setting->line, setting->name);
        if (option != NULL) {
            *WB_PUSH(&layer->assignments) =
                (struct assignment){option, setting->value, setting->line};
        } else if (!is_title(call, setting) &&
                   (*section != '\0' ||
                    !wb_any_command_has_option(call->state->line.root, setting->name))) {
            fail_unknown(call, "", setting->name, err);
            return wb_fail(err, NULL, "line %u: %s", setting->line, err->cause);
        }
    }
    return true;
}

static bool apply_section(struct wb_invocation *call, const char *section, void *settings,
                          struct wb_error *err) {
    struct layer layer = {0};
    err->object = call->config_path;
    bool done = gather(call, section, &layer, err) && apply(call, &layer, settings, err);
    free(layer.assignments.items);
    return done;
}

/* The name in "[KIND name]", or NULL if the section is of another kind. */
static const char *name_in_section(const char *section, const char *kind) {
    struct wb_cursor rest = wb_cursor_of_text(section);
    if (kind == NULL || !wb_take_word(&rest, kind) || !isblank(section[strlen(kind)]))
        return NULL;
    return (const char *)wb_trim(rest).at;
}

/* "[serve]" is for one command, and "[bench relay]" for one under another. */
static bool is_known_section(const struct wb_command *parent, const char *section) {
    for (const struct wb_command *const *sub = parent->subcommands; sub && *sub; sub++) {
        const char *rest = name_in_section(section, (*sub)->name);
        if (strcasecmp(section, (*sub)->name) == 0 ||
            name_in_section(section, (*sub)->section) != NULL ||
            (rest != NULL && is_known_section(*sub, rest)))
            return true;
    }
    return false;
}

static bool add_section(struct wb_invocation *call, const struct wb_setting *first,
                        struct wb_error *err) {
    err->object = call->config_path;
    if (!is_known_section(call->state->line.root, first->section) &&
        name_in_section(first->section, call->command->section) == NULL)
        return wb_fail(err, NULL, "line %u is in the unknown section [%s]", first->line,
                       first->section);
    const char *written = name_in_section(first->section, call->command->section);
    if (written == NULL)
        return true;

    struct wb_cursor bare = wb_unquote(wb_cursor_of_text(written));
    const char *name = own(call, wb_format("%.*s", (int)bare.left, bare.at));
    for (size_t i = 0; i < call->section_count; i++)
        if (strcasecmp(call->sections[i].name, name) == 0)
            return wb_fail(err, NULL, "line %u: [%s] comes twice", first->line, first->section);
    void *settings = own(call, wb_copy(call->settings, call->command->settings_size));
    call->sections[call->section_count++] = (struct wb_section){name, settings};
    return apply_section(call, first->section, settings, err);
}

static bool read_named_sections(struct wb_invocation *call, struct wb_error *err) {
    const struct wb_settings_file *file = &call->state->file;
    const char *current = "";

    call->sections = own(call, wb_alloc(file->settings.count, sizeof *call->sections));
    for (size_t i = 0; i < file->settings.count; i++) {
        const struct wb_setting *setting = &file->settings.items[i];
        if (strcmp(setting->section, current) != 0 && !add_section(call, setting, err))
            return false;
        current = setting->section;
    }
    return true;
}

static bool read_file(struct wb_invocation *call, struct wb_error *err) {
    const char *own_section = strchr(call->state->line.path, ' ');

    err->object = call->config_path;
    return wb_settings_file_read(call->config_path, &call->state->file, err) &&
           apply_section(call, "", call->settings, err) &&
           (own_section == NULL || apply_section(call, own_section + 1, call->settings, err));
}

static bool read_layers(struct wb_invocation *call, struct layer *flags, struct wb_error *err) {
    const struct wb_common_settings *common = &call->state->common;
    int64_t start;

    apply_defaults(call);
    if (!read_flags(call, flags, err) || !apply(call, flags, call->settings, err))
        return false;
    if (common->help)
        return true;
    if (call->arguments.count > call->command->most_arguments)
        return wb_fail(err, NULL, "unexpected argument \"%.80s\"",
                       call->arguments.items[call->command->most_arguments]);

    call->config_path = common->config;
    if (common->config != NULL &&
        (!read_file(call, err) || !apply(call, flags, call->settings, err) ||
         !read_named_sections(call, err)))
        return false;
    err->object = NULL;
    return common->at == NULL || wb_time_parse(wb_cursor_of_text(common->at), &start, err) ||
           wb_fail(err, NULL, "--at: %s", err->cause);
}

struct wb_invocation *wb_invocation_read(const struct wb_command_line *line, struct wb_error *err) {
    struct wb_invocation *call = WB_NEW(struct wb_invocation);
    struct layer flags = {0};

    call->command = line->command;
    call->state = WB_NEW(struct wb_invocation_state);
    call->state->line = *line;
    call->settings = own(call, wb_alloc(1, line->command->settings_size));
    bool is_read = read_layers(call, &flags, err);
    free(flags.assignments.items);
    if (is_read)
        return call;
    wb_invocation_free(call);
    return NULL;
}

struct wb_invocation *wb_invocation_reread(const struct wb_invocation *call, struct wb_error *err) {
    return wb_invocation_read(&call->state->line, err);
}

bool wb_invocation_has(const struct wb_invocation *call, const char *name) {
    for (size_t i = 0; i < call->state->given.count; i++)
        if (strcmp(call->state->given.items[i]->name, name) == 0)
            return true;
    return false;
}

void wb_invocation_apply_logging(const struct wb_invocation *call) {
    wb_log_configure(call->state->common.log_level, call->state->common.log_target);
}

void wb_invocation_free(struct wb_invocation *call) {
    if (call == NULL)
        return;
    for (size_t i = 0; i < call->state->owned.count; i++)
        free(call->state->owned.items[i]);
    free(call->state->owned.items);
    free(call->state->given.items);
    wb_settings_file_free(&call->state->file);
    free(call->state);
    free(call);
}
