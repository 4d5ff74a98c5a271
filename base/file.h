/* Reading and writing files. Errors give the cause; the caller names the file. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

#include <sys/types.h>

/* Appends a file's bytes to `out`. A file larger than `most` bytes is an error. */
bool wb_file_read(const char *path, size_t most, struct wb_buffer *out, struct wb_error *err);
/* The same, decoded as base/text.h describes. */
bool wb_file_read_text(const char *path, size_t most, struct wb_buffer *out, struct wb_error *err);

/* A number that changes when any of the files is written, replaced, removed or made. It costs one
 * stat() a file. Take it before loading, and load again when it differs. */
uint64_t wb_files_stamp(const char *const *paths, size_t count);

/* A file that replaces `path` whole, or not at all. "-" is standard output, and a device or a pipe
 * is written directly. A replaced file keeps its permissions; a new one gets `mode` less the
 * umask. A mode for the owner alone is always applied. */
struct wb_output;
struct wb_output *wb_output_open(const char *path, mode_t mode, struct wb_error *err);
/* Whether it could be opened now, to ask before long work. Leaves no trace. */
bool wb_output_probe(const char *path, struct wb_error *err);
bool wb_output_write(struct wb_output *output, struct wb_cursor bytes, struct wb_error *err);
/* Both free `output`. */
bool wb_output_commit(struct wb_output *output, struct wb_error *err);
void wb_output_abandon(struct wb_output *output); /* Accepts NULL. */
/* Opens, writes and commits. */
bool wb_file_replace(const char *path, mode_t mode, struct wb_cursor bytes, struct wb_error *err);

/* Makes a folder and any missing parents. */
bool wb_folder_make(const char *path, struct wb_error *err);
/* Makes a private folder under $TMPDIR. The caller frees the name. */
char *wb_folder_make_temporary(struct wb_error *err);
/* Removes a folder and all in it, without following links. */
void wb_folder_remove(const char *path);
