#include "base/command/help.h"

#include "base/command/option.h"

enum {
    PAGE_WIDTH = 80,
    COMMAND_COLUMN = 20,
    OPTION_COLUMN = 30,
};

/* Writes `term`, and beside it `text`, wrapped from `column` on. */
static void put_entry(struct wb_buffer *out, const char *term, size_t column,
                      struct wb_cursor text) {
    size_t width = strlen(term) + 2;
    struct wb_cursor word;

    wb_put_format(out, "  %s", term);
    for (bool is_first = true; wb_take_until(&text, ' ', &word); is_first = false) {
        if (is_first ? width + 2 > column : width + 1 + word.left > PAGE_WIDTH) {
            wb_put_u8(out, '\n');
            width = 0;
        }
        size_t gap = width < column ? column - width : 1;
        wb_put_format(out, "%*s", (int)gap, "");
        wb_put_cursor(out, word);
        width += gap + word.left;
    }
    wb_put_u8(out, '\n');
}

static void put_options(struct wb_buffer *out, const char *title, const struct wb_option *option) {
    struct wb_buffer term = {0}, text = {0};

    wb_put_format(out, "\n%s:\n", title != NULL ? title : "Options");
    for (; option->name != NULL; option++) {
        wb_buffer_clear(&term);
        wb_buffer_clear(&text);
        wb_put_format(&term, "--%s", option->name);
        if (option->kind != WB_OPTION_FLAG)
            wb_put_format(&term, " %s", option->value != NULL ? option->value : "NAME");
        wb_put_text(&text, option->help);
        if (option->kind == WB_OPTION_CHOICE) {
            wb_put_text(&text, ": ");
            wb_put_choices(&text, option, ", ");
        }
        if (option->kind == WB_OPTION_LIST)
            wb_put_text(&text, "; may repeat");
        if (option->fallback != NULL)
            wb_put_format(&text, " (default: %s)", option->fallback);
        put_entry(out, wb_buffer_text(&term), OPTION_COLUMN, wb_buffer_cursor(&text));
    }
    wb_buffer_free(&term);
    wb_buffer_free(&text);
}

static void put_commands(struct wb_buffer *out, const struct wb_command *command,
                         bool experimental) {
    const char *title = experimental ? "\nExperimental commands:\n" : "\nCommands:\n";

    for (const struct wb_command *const *sub = command->subcommands; sub && *sub; sub++) {
        if ((*sub)->experimental != experimental)
            continue;
        wb_put_text(out, title);
        title = "";
        put_entry(out, (*sub)->name, COMMAND_COLUMN, wb_cursor_of_text((*sub)->summary));
    }
}

void wb_put_help(struct wb_buffer *out, const struct wb_command *command, const char *path) {
    wb_put_format(out, "%s: %s%s\n\nUsage: %s %s\n", path, command->summary,
                  command->experimental ? " (experimental)" : "", path,
                  command->arguments != NULL ? command->arguments : "[OPTION]...");
    if (command->details != NULL) {
        size_t size = strlen(command->details);
        wb_put_format(out, "\n%s%s", command->details,
                      size != 0 && command->details[size - 1] == '\n' ? "" : "\n");
    }
    put_commands(out, command, false);
    put_commands(out, command, true);
    for (const struct wb_option_group *group = command->groups; group && group->options; group++)
        put_options(out, group->title, group->options);
    put_options(out, "Options of every command", wb_common_options);
}
