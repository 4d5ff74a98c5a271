/* The files of `waybill proof`: four magic bytes, a kind, and then the form on the wire. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum {
    WB_MAX_PROOF_FILE = 128 << 20
};

enum wb_proof_file_kind {
    WB_FILE_OTHER, /* Without the magic bytes, such as a key. */
    WB_FILE_PROOF,
    WB_FILE_DICTIONARY,
    WB_FILE_TAG,
};

struct wb_proof_file {
    enum wb_proof_file_kind kind;
    struct wb_cursor content; /* Borrowed from `bytes`. */
    struct wb_buffer bytes;
};

/* Both set `err->object`. Free `out->bytes` whatever the result. */
bool wb_proof_file_read(const char *path, struct wb_proof_file *out, struct wb_error *err);
bool wb_proof_file_write(const char *path, enum wb_proof_file_kind kind,
                         const struct wb_buffer *content, struct wb_error *err);

/* Appends what the file says, for a terminal. It checks no signature. */
bool wb_proof_file_describe(const struct wb_proof_file *file, struct wb_buffer *out,
                            struct wb_error *err);
