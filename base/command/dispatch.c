/* From the command line to a command's run(). */
#include "base/clock.h"
#include "base/command/help.h"
#include "base/command/invocation.h"
#include "base/file.h"
#include "base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum {
    MAX_NAME_SIZE = 32
};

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

static bool reader_has_gone(void) {
    struct pollfd output = {.fd = STDOUT_FILENO};
    return poll(&output, 1, 0) == 1 && (output.revents & POLLERR) != 0;
}

int wb_output_error(const char *path, const struct wb_error *err) {
    bool is_standard = strcmp(path, "-") == 0;
    if (!is_standard || !reader_has_gone())
        wb_log(WB_LOG_ERROR, "%s: %s", is_standard ? "standard output" : path, err->cause);
    return WB_EXIT_FAILED;
}

int wb_print(enum wb_exit status, struct wb_buffer *text) {
    struct wb_error err = {0};

    if (text->failed)
        wb_out_of_memory();
    bool is_written = wb_file_replace("-", 0, wb_buffer_cursor(text), &err);
    wb_buffer_free(text);
    return is_written ? (int)status : wb_output_error("-", &err);
}

/* How many of the first words are options that every command takes, or their values. */
static int count_common_words(const struct wb_command_line *line) {
    int at = 0;
    while (at < line->count && line->words[at][0] == '-') {
        const char *word = line->words[at];
        char name[MAX_NAME_SIZE];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
        const struct wb_option *option =
            strcmp(word, "-h") == 0       ? wb_option_find(wb_common_options, "help")
            : strncmp(name, "--", 2) == 0 ? wb_option_find(wb_common_options, name + 2)
                                          : NULL;
        if (option == NULL)
            break;
        at += option->kind == WB_OPTION_FLAG || strchr(word, '=') != NULL ? 1 : 2;
    }
    return WB_MIN(at, line->count);
}

/* Takes a subcommand's name out of the words. The common options may stand before it. */
static bool descend(struct wb_command_line *line) {
    int at = count_common_words(line);
    for (const struct wb_command *const *sub = line->command->subcommands; sub && *sub; sub++) {
        if (at == line->count || strcmp((*sub)->name, line->words[at]) != 0)
            continue;
        size_t used = strlen(line->path);
        snprintf(line->path + used, sizeof line->path - used, " %s", (*sub)->name);
        line->command = *sub;
        memmove(line->words + 1, line->words, (size_t)at * sizeof *line->words);
        line->words++;
        line->count--;
        return true;
    }
    return false;
}

/* The word that stands in a subcommand's place and names none, or NULL. */
static const char *unknown_command(const struct wb_command_line *line) {
    int at = count_common_words(line);
    bool needs_one = line->command->subcommands != NULL && line->command->most_arguments == 0;
    return needs_one && at < line->count && line->words[at][0] != '-' ? line->words[at] : NULL;
}

static int report_unknown_command(const struct wb_command_line *line, const char *name) {
    const char *nearest = wb_nearest_command(line->command, name);
    char text[WB_ERROR_TEXT_SIZE];
    snprintf(text, sizeof text, "unknown command \"%s %.80s\"%s%s%s", line->path, name,
             nearest ? "; did you mean " : "", nearest ? nearest : "", nearest ? "?" : "");
    return report_usage(line, text);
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

    struct wb_invocation *call = wb_invocation_read(line, &err);
    if (call == NULL)
        return report_usage(line, wb_error_text(&err, text));
    int status = run(call);
    wb_invocation_free(call);
    return status;
}

/* Otherwise the next file opened, such as the store, takes a closed stream's number, and messages
 * are written into it. Each is opened the wrong way round, so that using it still fails. */
static void hold_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            (void)!open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

int wb_command_main(const struct wb_command *root, int argc, char **argv) {
    struct wb_command_line line = {root, root, .count = WB_MAX(argc - 1, 0), .words = argv + 1};
    bool wants_help = next_word_is(&line, "help");
    int status = WB_EXIT_DONE;

    hold_closed_streams();
    snprintf(line.path, sizeof line.path, "%s", root->name);
    line.words += wants_help;
    line.count -= wants_help;
    while (descend(&line))
        continue;
    if (unknown_command(&line) != NULL)
        status = report_unknown_command(&line, unknown_command(&line));
    else if (wants_help)
        print_help(&line, stdout);
    else if (line.command == root && next_word_is(&line, "--version"))
        printf("%s %s\n", root->name, WB_VERSION);
    else
        status = read_and_run(&line);

    if ((fflush(stdout) != 0 || ferror(stdout)) && status == WB_EXIT_DONE) {
        struct wb_error err = {0};
        wb_error_set(&err, NULL, "cannot write: %s", strerror(errno));
        return wb_output_error("-", &err);
    }
    return status;
}
