#include "base/command/settings_file.h"

#include "base/file.h"
#include "base/text.h"

#include <ctype.h>
#include <ini.h>
#include <stdio.h>

enum {
    MAX_FILE_SIZE = 4 * 1024 * 1024,
    MAX_LINE_SIZE = 8192,
    MAX_SECTION_SIZE = 49, /* inih would cut a longer one without a word. */
};

struct reader {
    struct wb_cursor text;
    unsigned line;
    bool has_sign;
    const char *fault;
    struct wb_settings_file *file;
};

static bool starts_with_one_of(struct wb_cursor text, const char *set) {
    uint8_t first;
    return wb_take_u8(&text, &first) && wb_is_one_of(first, set);
}

static struct wb_cursor take_name(struct wb_cursor *line) {
    struct wb_cursor rest = *line, name = {0};
    while (rest.left != 0 && !starts_with_one_of(rest, " \t=:;,"))
        wb_skip(&rest, 1);
    wb_take(line, line->left - rest.left, &name);
    return wb_unquote(name);
}

/* Hands inih one line, with whatever separates name and value rewritten as "=". */
static char *next_line(char *out, int size, void *user) {
    struct reader *reader = user;
    struct wb_cursor line;

    if (reader->fault != NULL || !wb_take_until(&reader->text, '\n', &line))
        return NULL;
    reader->line++;
    line = wb_trim(line);
    if (line.left + 4 > (size_t)size || memchr(line.at, '\0', line.left) != NULL) {
        reader->fault = "it is too long, or is not text";
        return NULL;
    }
    if (line.left == 0 || starts_with_one_of(line, "[#;")) {
        const uint8_t *end = memchr(line.at, ']', line.left);
        if (starts_with_one_of(line, "[") && end != NULL && end - line.at > MAX_SECTION_SIZE)
            reader->fault = "the section's name is too long";
        snprintf(out, (size_t)size, "%.*s", (int)line.left, line.at);
        return out;
    }

    struct wb_cursor name = take_name(&line);
    const char *separators = starts_with_one_of(line, " \t") ? "=:" : "=:;,";
    line = wb_trim(line);
    reader->has_sign = starts_with_one_of(line, "=");
    if (starts_with_one_of(line, separators))
        wb_skip(&line, 1);
    snprintf(out, (size_t)size, "%.*s=%.*s", (int)name.left, name.at, (int)line.left, line.at);
    return out;
}

/* A comment starts with "#" or ";" after white space, outside quotes. */
static struct wb_cursor without_comment(struct wb_cursor value) {
    struct wb_cursor rest = value;
    uint8_t byte, previous = ' ', quote = 0;

    while (wb_take_u8(&rest, &byte)) {
        if (quote != 0)
            quote = byte == quote ? 0 : quote;
        else if (rest.left + 1 == value.left && wb_is_one_of(byte, "\"'"))
            quote = byte;
        else if (isblank(previous) && wb_is_one_of(byte, "#;"))
            return wb_cursor_of(value.at, value.left - rest.left - 1);
        previous = byte;
    }
    return value;
}

static char *copy_cursor(struct wb_cursor text) {
    return wb_format("%.*s", (int)text.left, text.at);
}

static int add_setting(void *user, const char *section, const char *name, const char *value) {
    struct reader *reader = user;
    struct wb_cursor written = wb_trim(without_comment(wb_cursor_of_text(value)));

    if (*name == '\0' && !reader->has_sign && value[strspn(value, ",;\t ")] == '\0')
        return 1; /* A spreadsheet's empty row. */
    struct wb_setting *setting = WB_PUSH(&reader->file->settings);
    *setting = (struct wb_setting){
        .section = copy_cursor(wb_trim(wb_cursor_of_text(section))),
        .name = wb_copy_text(name + strspn(name, "-")),
        .value = written.left != 0 ? copy_cursor(wb_unquote(written)) : NULL,
        .has_sign = reader->has_sign,
        .line = reader->line,
    };
    for (char *at = setting->name; *at != '\0'; at++)
        *at = *at == '_' ? '-' : (char)tolower((unsigned char)*at);
    return 1;
}

bool wb_settings_file_read(const char *path, struct wb_settings_file *out, struct wb_error *err) {
    struct wb_buffer text = {0};
    struct reader reader = {.file = out};

    ini_allow_multiline = ini_allow_inline_comments = ini_allow_realloc = ini_use_stack = false;
    ini_stop_on_first_error = true;
    ini_max_line = ini_initial_alloc = MAX_LINE_SIZE;

    bool is_read = wb_file_read_text(path, MAX_FILE_SIZE, &text, err);
    reader.text = wb_buffer_cursor(&text);
    if (is_read && ini_parse_stream(next_line, &reader, add_setting, &reader) != 0)
        reader.fault = "it is neither \"name = value\" nor \"[section]\"";
    wb_buffer_free(&text);
    if (reader.fault != NULL)
        return wb_fail(err, NULL, "line %u: %s", reader.line, reader.fault);
    return is_read;
}

void wb_settings_file_free(struct wb_settings_file *file) {
    for (size_t i = 0; i < file->settings.count; i++) {
        free(file->settings.items[i].section);
        free(file->settings.items[i].name);
        free(file->settings.items[i].value);
    }
    free(file->settings.items);
    *file = (struct wb_settings_file){0};
}
