/* A stream of bytes from a file that may be compressed. gzip and bzip2 are recognised by their
 * content, and concatenated members are read as one. */
#pragma once

#include "base/cursor.h"
#include "base/error.h"

struct wb_input;

/* "-" is standard input. */
struct wb_input *wb_input_open(const char *path, struct wb_error *err);
/* What messages call the file at `path`. */
const char *wb_input_name(const char *path);
/* Reads from memory, which must outlive the stream. */
struct wb_input *wb_input_open_bytes(struct wb_cursor bytes, struct wb_error *err);
/* Gives the next piece, borrowed until the next call, or an empty one at the end. Whatever could
 * be read before damage or a cut comes first; the call after that fails. */
bool wb_input_next(struct wb_input *input, struct wb_cursor *piece, struct wb_error *err);
/* The same, decoded as base/text.h describes. Use one of the two calls on a stream. */
bool wb_input_next_text(struct wb_input *input, struct wb_cursor *piece, struct wb_error *err);
void wb_input_close(struct wb_input *input); /* Accepts NULL. */
