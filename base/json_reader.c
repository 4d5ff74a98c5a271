/* yajl pushes, so each slice of text is parsed into a queue of tokens, which the caller pulls. */
#include "base/json_reader.h"

#include "base/alloc.h"
#include "base/text.h"

#include <inttypes.h>
#include <stdio.h>
#include <yajl/yajl_parse.h>

enum {
    SLICE_SIZE = 16384,
    TOKEN_END = WB_JSON_ARRAY + 1,
};

/* Its key and then its text lie at `start` in the reader's `texts`. */
struct token {
    uint32_t start, key_size, text_size;
    uint16_t slice_offset;
    uint8_t kind;
};

struct wb_json_reader {
    struct wb_input *input;
    struct wb_error *err;
    yajl_handle parser;
    struct wb_cursor piece, slice; /* What is not yet parsed, and what was parsed last. */
    uint64_t size_read, most;
    size_t quiet_size; /* Bytes parsed since the last token. */
    bool at_end, failed;
    struct wb_error syntax; /* Found by yajl; raised once the tokens before it are read. */
    size_t syntax_offset;

    WB_ARRAY(struct token) tokens;
    size_t next_token;
    struct wb_buffer texts;
    size_t key_size; /* Of the key at the end of `texts` that awaits its value. */
    unsigned depth;

    size_t offset;        /* In the slice, of the last token read. */
    size_t counted, line; /* The line at that offset of the slice. */
    const char *entry_name;
    size_t entry_number;
};

static int push(struct wb_json_reader *reader, int kind, const void *text, size_t size) {
    if (reader->tokens.count == reader->tokens.capacity) {
        WB_PUSH(&reader->tokens);
        reader->tokens.count--;
    }
    reader->tokens.items[reader->tokens.count++] = (struct token){
        .start = (uint32_t)(reader->texts.size - reader->key_size),
        .key_size = (uint32_t)reader->key_size,
        .text_size = (uint32_t)size,
        .slice_offset = (uint16_t)yajl_get_bytes_consumed(reader->parser),
        .kind = (uint8_t)kind,
    };
    wb_put(&reader->texts, text, size);
    reader->key_size = 0;
    return 1;
}

static int on_null(void *reader) {
    return push(reader, WB_JSON_NULL, "null", 4);
}

static int on_bool(void *reader, int value) {
    return push(reader, WB_JSON_BOOL, value ? "true" : "false", value ? 4 : 5);
}

static int on_number(void *reader, const char *text, size_t size) {
    return push(reader, WB_JSON_NUMBER, text, size);
}

static int on_string(void *reader, const unsigned char *text, size_t size) {
    return push(reader, WB_JSON_STRING, text, size);
}

static int on_key(void *user, const unsigned char *text, size_t size) {
    struct wb_json_reader *reader = user;
    wb_put(&reader->texts, text, size);
    reader->key_size = size;
    return 1;
}

static int on_object(void *reader) {
    return push(reader, WB_JSON_OBJECT, "{...}", 5);
}

static int on_array(void *reader) {
    return push(reader, WB_JSON_ARRAY, "[...]", 5);
}

static int on_end(void *reader) {
    return push(reader, TOKEN_END, "", 0);
}

struct wb_json_reader *wb_json_reader_new(struct wb_input *input, struct wb_cursor start,
                                          uint64_t most, struct wb_error *err) {
    static const yajl_callbacks callbacks = {
        .yajl_null = on_null,
        .yajl_boolean = on_bool,
        .yajl_number = on_number,
        .yajl_string = on_string,
        .yajl_start_map = on_object,
        .yajl_map_key = on_key,
        .yajl_end_map = on_end,
        .yajl_start_array = on_array,
        .yajl_end_array = on_end,
    };
    struct wb_json_reader *reader = WB_NEW(struct wb_json_reader);
    *reader = (struct wb_json_reader){
        .input = input, .err = err, .piece = start, .most = most, .line = 1};
    reader->parser = yajl_alloc(&callbacks, NULL, reader);
    if (reader->parser == NULL)
        wb_out_of_memory();
    return reader;
}

void wb_json_reader_free(struct wb_json_reader *reader) {
    yajl_free(reader->parser);
    free(reader->tokens.items);
    wb_buffer_free(&reader->texts);
    free(reader);
}

size_t wb_json_line(struct wb_json_reader *reader) {
    struct wb_cursor rest =
        wb_cursor_of(reader->slice.at, WB_MIN(reader->offset, reader->slice.left));
    struct wb_cursor line;
    if (!wb_skip(&rest, reader->counted))
        return reader->line;
    reader->counted += rest.left;
    for (size_t left = rest.left; wb_take_until(&rest, '\n', &line); left = rest.left)
        reader->line += line.left < left;
    return reader->line;
}

bool wb_json_fail_with(struct wb_json_reader *reader, const struct wb_error *cause) {
    if (reader->failed)
        return false;
    reader->failed = true;
    size_t line = wb_json_line(reader);
    if (reader->entry_name == NULL)
        return wb_fail(reader->err, cause->rule, "line %zu: %s", line, cause->cause);
    return wb_fail(reader->err, cause->rule, "line %zu: entry %zu of \"%s\": %s", line,
                   reader->entry_number, reader->entry_name, cause->cause);
}

bool wb_json_fail(struct wb_json_reader *reader, const char *rule, const char *format, ...) {
    struct wb_error cause = {.rule = rule};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause.cause, sizeof cause.cause, format, arguments);
    va_end(arguments);
    return wb_json_fail_with(reader, &cause);
}

bool wb_json_failed(const struct wb_json_reader *reader) {
    return reader->failed;
}

void wb_json_set_entry(struct wb_json_reader *reader, const char *name, size_t number) {
    reader->entry_name = name;
    reader->entry_number = number;
}

static void note_syntax_error(struct wb_json_reader *reader) {
    unsigned char *message = yajl_get_error(reader->parser, 0, NULL, 0);
    struct wb_cursor text = wb_cursor_of_text(message ? (const char *)message : ""), kind;
    wb_take_until(&text, ':', &kind);
    wb_error_set(&reader->syntax, NULL, "not valid JSON: %.*s", WB_QUOTE(wb_trim(text)));
    reader->syntax_offset = yajl_get_bytes_consumed(reader->parser);
    yajl_free_error(reader->parser, message);
}

/* Parses the next slice into an empty queue. */
static bool refill(struct wb_json_reader *reader) {
    struct wb_error cause = {0};
    bool has_syntax_error = reader->syntax.cause[0] != '\0';
    reader->offset = has_syntax_error ? reader->syntax_offset : reader->slice.left;
    if (has_syntax_error)
        return wb_json_fail_with(reader, &reader->syntax);
    if (reader->at_end)
        return false;
    wb_json_line(reader);
    reader->slice = (struct wb_cursor){0};
    reader->offset = reader->counted = reader->next_token = reader->tokens.count = 0;
    wb_buffer_drop(&reader->texts, reader->texts.size - reader->key_size);

    if (reader->piece.left == 0 && !wb_input_next_text(reader->input, &reader->piece, &cause))
        return wb_json_fail_with(reader, &cause);
    wb_take(&reader->piece, WB_MIN(reader->piece.left, (size_t)SLICE_SIZE), &reader->slice);
    reader->size_read += reader->slice.left;
    if (reader->size_read > reader->most)
        return wb_json_fail(reader, NULL, "more than %" PRIu64 " bytes", reader->most);
    if (reader->quiet_size > WB_MAX_JSON_TOKEN)
        return wb_json_fail(reader, NULL, "a value of more than %d bytes", WB_MAX_JSON_TOKEN);

    reader->at_end = reader->slice.left == 0;
    if (reader->at_end && yajl_complete_parse(reader->parser) != yajl_status_ok)
        return wb_json_fail(reader, NULL, "the JSON ends too soon; it is empty or cut short");
    if (!reader->at_end &&
        yajl_parse(reader->parser, reader->slice.at, reader->slice.left) != yajl_status_ok)
        note_syntax_error(reader);
    if (reader->texts.failed)
        wb_out_of_memory();
    reader->quiet_size = reader->tokens.count == 0 ? reader->quiet_size + reader->slice.left : 0;
    return true;
}

bool wb_json_next(struct wb_json_reader *reader, struct wb_json_value *value) {
    if (reader->failed)
        return false;
    while (reader->next_token == reader->tokens.count)
        if (!refill(reader))
            return false;
    const struct token *token = &reader->tokens.items[reader->next_token++];
    reader->offset = token->slice_offset;
    if (token->kind == TOKEN_END) {
        reader->depth--;
        return false;
    }
    if (token->kind >= WB_JSON_OBJECT && ++reader->depth > WB_MAX_JSON_DEPTH)
        return wb_json_fail(reader, NULL, "nested more than %d deep", WB_MAX_JSON_DEPTH);
    struct wb_cursor texts = wb_buffer_cursor(&reader->texts);
    value->kind = token->kind;
    return wb_skip(&texts, token->start) && wb_take(&texts, token->key_size, &value->key) &&
           wb_take(&texts, token->text_size, &value->text);
}

void wb_json_skip(struct wb_json_reader *reader, const struct wb_json_value *value) {
    struct wb_json_value inner;
    if (value->kind >= WB_JSON_OBJECT)
        while (wb_json_next(reader, &inner))
            wb_json_skip(reader, &inner);
}

bool wb_json_finish(struct wb_json_reader *reader) {
    struct wb_json_value value;
    wb_json_next(reader, &value); /* yajl objects to anything but white space here. */
    return !reader->failed;
}

int wb_json_member(const struct wb_json_value *value, const struct wb_json_name *names) {
    if (value->key.left == 0)
        return -1;
    for (; names->name != NULL; names++)
        if (((names->name[0] ^ value->key.at[0]) & 0x5f) == 0 &&
            wb_text_is(value->key, names->name))
            return names->member;
    return -1;
}

bool wb_json_expect(struct wb_json_reader *reader, const struct wb_json_value *value,
                    enum wb_json_kind kind, const char *what) {
    static const char *const kinds[] = {"null",     "true or false", "a number",
                                        "a string", "an object",     "an array"};
    return value->kind == kind || wb_json_fail(reader, NULL, "%s must be %s, not %s", what,
                                               kinds[kind], kinds[value->kind]);
}
