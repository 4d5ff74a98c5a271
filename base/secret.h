/* Files and buffers that hold private keys. */
#pragma once

#include "base/file.h"

/* Reads a text as wb_file_read_text() does, unless anyone but its owner has access to it. */
bool wb_secret_read(const char *path, size_t most, struct wb_buffer *out, struct wb_error *err);
/* Writes a new file for its owner alone. It never replaces one. */
bool wb_secret_create(const char *path, struct wb_cursor bytes, struct wb_error *err);
/* False if `path` is a file that has content and does not begin with `start`. Ask before writing
 * over it, where a slip in a command could cost a key. */
bool wb_secret_is_spared(const char *path, const char *start, struct wb_error *err);
/* Overwrites the buffer's memory, and frees it. */
void wb_secret_free(struct wb_buffer *buffer);
