/* From the command line to a command's run(). */
#include "base/clock.h"
#include "base/command/help.h"
#include "base/command/invocation.h"
#include "base/log.h"

#include <errno.h>
#include <stdio.h>

static void print_help(const struct wb_command_line *line, FILE *stream) {
    struct wb_buffer help = {0};
    wb_put_help(&help, line->command, line->path);
    fputs(wb_buffer_text(&help), stream);
    wb_buffer_free(&help);
}

static int report_usage(const struct wb_command_line *line, const char *message) {
    wb_log(WB_LOG_ERROR, "%s", message);
    fprintf(stderr, "Try '%s --help'.\n", line->path);
    return WB_EXIT_USAGE;
}

int wb_usage_error(const struct wb_invocation *call, const char *format, ...) {
    char message[WB_ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    return report_usage(&call->state->line, message);
}

static bool descend(struct wb_command_line *line) {
    for (const struct wb_command *const *sub = line->command->subcommands; sub && *sub; sub++) {
        if (line->count == 0 || strcmp((*sub)->name, line->words[0]) != 0)
            continue;
        size_t used = strlen(line->path);
        snprintf(line->path + used, sizeof line->path - used, " %s", (*sub)->name);
        line->command = *sub;
        line->words++;
        line->count--;
        return true;
    }
    return false;
}

static bool next_word_is(const struct wb_command_line *line, const char *word) {
    return line->count != 0 && strcmp(line->words[0], word) == 0;
}

static int run(const struct wb_invocation *call) {
    const struct wb_common_settings *common = &call->state->common;
    int64_t start;

    if (common->help || call->command->run == NULL) {
        print_help(&call->state->line, common->help ? stdout : stderr);
        return common->help ? WB_EXIT_DONE : WB_EXIT_USAGE;
    }
    if (common->at != NULL && wb_time_parse(wb_cursor_of_text(common->at), &start, NULL))
        wb_clock_start_at(start);
    wb_invocation_apply_logging(call);
    return call->command->run(call);
}

static int read_and_run(const struct wb_command_line *line) {
    struct wb_error err = {0};
    char text[WB_ERROR_TEXT_SIZE];

    if (line->command->subcommands != NULL && line->command->most_arguments == 0 &&
        line->count != 0 && line->words[0][0] != '-') {
        snprintf(text, sizeof text, "unknown command \"%s %.80s\"", line->path, line->words[0]);
        return report_usage(line, text);
    }
    struct wb_invocation *call = wb_invocation_read(line, &err);
    if (call == NULL)
        return report_usage(line, wb_error_text(&err, text));
    int status = run(call);
    wb_invocation_free(call);
    return status;
}

int wb_command_main(const struct wb_command *root, int argc, char **argv) {
    struct wb_command_line line = {root, root, .count = WB_MAX(argc - 1, 0), .words = argv + 1};
    bool wants_help = next_word_is(&line, "help");
    int status = WB_EXIT_DONE;

    snprintf(line.path, sizeof line.path, "%s", root->name);
    line.words += wants_help;
    line.count -= wants_help;
    while (descend(&line))
        continue;
    if (wants_help)
        print_help(&line, stdout);
    else if (line.command == root && next_word_is(&line, "--version"))
        printf("%s %s\n", root->name, WB_VERSION);
    else
        status = read_and_run(&line);

    if ((fflush(stdout) != 0 || ferror(stdout)) && status == WB_EXIT_DONE) {
        if (errno != EPIPE)
            wb_log(WB_LOG_ERROR, "standard output: cannot write: %s", strerror(errno));
        return WB_EXIT_FAILED;
    }
    return status;
}
