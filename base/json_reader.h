/* Reads JSON as a stream of values, pulled one at a time, in constant memory. yajl parses it.
 *
 * The first failure sticks: every later call returns false, so a reader's loops simply end and it
 * checks once, with wb_json_finish(). Causes start with "line N: ". */
#pragma once

#include "base/input.h"

enum {
    WB_MAX_JSON_DEPTH = 32,
    WB_MAX_JSON_TOKEN = 1 << 20,
};

enum wb_json_kind {
    WB_JSON_NULL,
    WB_JSON_BOOL,
    WB_JSON_NUMBER,
    WB_JSON_STRING,
    WB_JSON_OBJECT,
    WB_JSON_ARRAY,
};

/* Borrowed until the next value is read. */
struct wb_json_value {
    enum wb_json_kind kind;
    struct wb_cursor key;  /* Empty outside an object. */
    struct wb_cursor text; /* Of a string, or a number as written; else what it is, for messages. */
};

/* A spelling of a member's name. A NULL name ends a table. */
struct wb_json_name {
    const char *name;
    int member;
};

struct wb_json_reader;

/* Borrows all three. `start` is text already taken from `input`, and may be empty. More than `most`
 * bytes is a failure. Failures are written to `err`. */
struct wb_json_reader *wb_json_reader_new(struct wb_input *input, struct wb_cursor start,
                                          uint64_t most, struct wb_error *err);
void wb_json_reader_free(struct wb_json_reader *reader);

/* Reads the root, or the next value in the innermost open object or array; false at its end. An
 * object or array that was read is then the innermost open one. */
bool wb_json_next(struct wb_json_reader *reader, struct wb_json_value *value);
/* Passes over the contents of the value just read, if it has any. */
void wb_json_skip(struct wb_json_reader *reader, const struct wb_json_value *value);
/* Whether nothing has failed, and nothing follows the root. */
bool wb_json_finish(struct wb_json_reader *reader);

/* The member that the value's key names, in any letter case, or -1. */
int wb_json_member(const struct wb_json_value *value, const struct wb_json_name *names);
/* Fails unless the value is of this kind. `what` names it in the message. */
bool wb_json_expect(struct wb_json_reader *reader, const struct wb_json_value *value,
                    enum wb_json_kind kind, const char *what);

/* Both record a failure at the last value read, unless there already is one, and return false. */
bool wb_json_fail(struct wb_json_reader *reader, const char *rule, const char *format, ...)
    WB_PRINTF(3, 4);
bool wb_json_fail_with(struct wb_json_reader *reader, const struct wb_error *cause);
bool wb_json_failed(const struct wb_json_reader *reader);
/* Says in later causes where the reader is: at item `number` (from 1) of the list `name`, which
 * must be static. NULL ends that. */
void wb_json_set_entry(struct wb_json_reader *reader, const char *name, size_t number);
/* The line of the last value read, from 1. */
size_t wb_json_line(struct wb_json_reader *reader);
