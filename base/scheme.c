#include "base/scheme.h"

#include "base/alloc.h"

#include <string.h>

static const struct wb_scheme *const *installed;
static WB_ARRAY(const struct wb_command *) extended;

static const struct wb_scheme_options *options_for(const struct wb_scheme *scheme,
                                                   const struct wb_command *command) {
    for (const struct wb_scheme_options *row = scheme->options; row && row->command; row++)
        if (strcmp(row->command, command->name) == 0)
            return row;
    return NULL;
}

/* Each scheme's struct goes after the command's own settings. */
static const struct wb_command *extend(const struct wb_command *original) {
    const size_t alignment = _Alignof(max_align_t);
    struct wb_command *command = wb_copy(original, sizeof *original);
    WB_ARRAY(struct wb_option_group) groups = {0};

    for (const struct wb_option_group *group = original->groups; group && group->options; group++)
        *WB_PUSH(&groups) = *group;
    for (const struct wb_scheme *const *scheme = installed; *scheme != NULL; scheme++) {
        const struct wb_scheme_options *row = options_for(*scheme, command);
        if (row == NULL)
            continue;
        size_t offset = (command->settings_size + alignment - 1) / alignment * alignment;
        *WB_PUSH(&groups) = (struct wb_option_group){row->title, row->options, offset};
        command->settings_size = offset + row->size;
    }
    *WB_PUSH(&groups) = (struct wb_option_group){0};
    command->groups = groups.items;
    return command;
}

const struct wb_command *const *wb_schemes_install(const struct wb_scheme *const *schemes,
                                                   const struct wb_command *const *commands) {
    installed = schemes;
    for (; *commands != NULL; commands++)
        *WB_PUSH(&extended) = extend(*commands);
    *WB_PUSH(&extended) = NULL;
    return extended.items;
}

const struct wb_scheme *wb_scheme_named(const char *name) {
    for (const struct wb_scheme *const *scheme = installed; scheme && *scheme; scheme++)
        if (strcmp((*scheme)->name, name) == 0)
            return *scheme;
    return NULL;
}

bool wb_next_scheme(const struct wb_invocation *call, const void *settings,
                    struct wb_scheme_use *use) {
    while (installed != NULL && installed[use->next] != NULL) {
        use->scheme = installed[use->next++];
        const struct wb_scheme_options *row = options_for(use->scheme, call->command);
        for (const struct wb_option_group *group = call->command->groups;
             row != NULL && group != NULL && group->options != NULL; group++) {
            if (group->options == row->options) {
                use->settings = (const char *)settings + group->offset;
                return true;
            }
        }
    }
    return false;
}
