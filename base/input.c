#include "base/input.h"

#include "base/alloc.h"
#include "base/text.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

enum {
    PIECE_SIZE = 128 * 1024,
    MAGIC_SIZE = 4,
    GZIP_WINDOW = 16 + MAX_WBITS,
};

enum step {
    STEP_MORE,
    STEP_MEMBER_END,
    STEP_DAMAGED,
};

struct wb_input {
    int descriptor; /* -1 when reading memory, and after the end. */
    struct wb_cursor pending;
    const struct codec *codec; /* NULL if plain. */
    bool in_member;
    const char *fault; /* Reported by the next call. */
    z_stream gzip;
    bz_stream bzip2;
    struct wb_text_decoder decoder;
    struct wb_buffer text;
    bool text_ended;
    uint8_t raw[PIECE_SIZE], expanded[PIECE_SIZE];
};

struct codec {
    const char *name;
    bool (*start)(struct wb_input *input);
    /* Expands `*in` into `expanded`, and leaves in `*in` what it did not use. */
    enum step (*step)(struct wb_input *input, struct wb_cursor *in, size_t *size);
    void (*end)(struct wb_input *input);
};

static bool gzip_start(struct wb_input *input) {
    input->gzip = (z_stream){0};
    return inflateInit2(&input->gzip, GZIP_WINDOW) == Z_OK;
}

static enum step gzip_step(struct wb_input *input, struct wb_cursor *in, size_t *size) {
    z_stream *stream = &input->gzip;
    stream->next_in = in->at;
    stream->avail_in = (unsigned)in->left;
    stream->next_out = input->expanded;
    stream->avail_out = PIECE_SIZE;
    int status = inflate(stream, Z_NO_FLUSH);
    wb_skip(in, in->left - stream->avail_in);
    *size = PIECE_SIZE - stream->avail_out;
    if (status == Z_STREAM_END)
        return STEP_MEMBER_END;
    return status == Z_OK || status == Z_BUF_ERROR ? STEP_MORE : STEP_DAMAGED;
}

static void gzip_end(struct wb_input *input) {
    inflateEnd(&input->gzip);
}

static bool bzip2_start(struct wb_input *input) {
    input->bzip2 = (bz_stream){0};
    return BZ2_bzDecompressInit(&input->bzip2, 0, 0) == BZ_OK;
}

static enum step bzip2_step(struct wb_input *input, struct wb_cursor *in, size_t *size) {
    bz_stream *stream = &input->bzip2;
    stream->next_in = (char *)in->at;
    stream->avail_in = (unsigned)in->left;
    stream->next_out = (char *)input->expanded;
    stream->avail_out = PIECE_SIZE;
    int status = BZ2_bzDecompress(stream);
    wb_skip(in, in->left - stream->avail_in);
    *size = PIECE_SIZE - stream->avail_out;
    if (status == BZ_STREAM_END)
        return STEP_MEMBER_END;
    return status == BZ_OK ? STEP_MORE : STEP_DAMAGED;
}

static void bzip2_end(struct wb_input *input) {
    BZ2_bzDecompressEnd(&input->bzip2);
}

static const struct codec *recognise(struct wb_cursor start) {
    static const struct codec gzip = {"gzip", gzip_start, gzip_step, gzip_end};
    static const struct codec bzip2 = {"bzip2", bzip2_start, bzip2_step, bzip2_end};
    uint8_t magic[MAGIC_SIZE];

    if (!wb_take_copy(&start, magic, sizeof magic))
        return NULL;
    if (memcmp(magic, "\x1f\x8b\x08", 3) == 0)
        return &gzip;
    return memcmp(magic, "BZh", 3) == 0 && magic[3] >= '1' && magic[3] <= '9' ? &bzip2 : NULL;
}

/* Reads at least `least` bytes into `pending`, unless the file ends first. */
static bool fill(struct wb_input *input, size_t least, struct wb_error *err) {
    if (input->pending.left != 0)
        return true;
    input->pending.at = input->raw;
    while (input->descriptor >= 0 && input->pending.left < least) {
        size_t held = input->pending.left;
        ssize_t size = read(input->descriptor, input->raw + held, PIECE_SIZE - held);
        if (size < 0 && errno != EINTR)
            return wb_fail(err, NULL, "cannot read: %s", strerror(errno));
        if (size > 0)
            input->pending.left += (size_t)size;
        if (size == 0) {
            close(input->descriptor);
            input->descriptor = -1;
        }
    }
    return true;
}

static struct wb_input *start_input(int descriptor, struct wb_cursor bytes, struct wb_error *err) {
    struct wb_input *input = WB_NEW(struct wb_input);
    input->descriptor = descriptor;
    input->pending = bytes;
    if (!fill(input, MAGIC_SIZE, err)) {
        wb_input_close(input);
        return NULL;
    }
    input->codec = recognise(input->pending);
    return input;
}

struct wb_input *wb_input_open(const char *path, struct wb_error *err) {
    int descriptor = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                            : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor >= 0)
        return start_input(descriptor, (struct wb_cursor){0}, err);
    wb_error_set(err, NULL, "cannot open: %s", strerror(errno));
    return NULL;
}

const char *wb_input_name(const char *path) {
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

struct wb_input *wb_input_open_bytes(struct wb_cursor bytes, struct wb_error *err) {
    return start_input(-1, bytes, err);
}

static size_t expand(struct wb_input *input) {
    struct wb_cursor in = {input->pending.at, WB_MIN(input->pending.left, (size_t)PIECE_SIZE)};
    size_t offered = in.left, size;

    if (!input->in_member && !input->codec->start(input))
        wb_out_of_memory();
    enum step step = input->codec->step(input, &in, &size);
    wb_skip(&input->pending, offered - in.left);
    input->in_member = step != STEP_MEMBER_END;
    if (step == STEP_MEMBER_END)
        input->codec->end(input);
    else if (step == STEP_DAMAGED)
        input->fault = "is damaged";
    else if (offered == 0 && size == 0)
        input->fault = "is cut short";
    return size;
}

bool wb_input_next(struct wb_input *input, struct wb_cursor *piece, struct wb_error *err) {
    *piece = (struct wb_cursor){0};
    while (piece->left == 0) {
        if (input->fault != NULL)
            return wb_fail(err, NULL, "the %s data %s", input->codec->name, input->fault);
        if (!fill(input, 1, err))
            return false;
        if (input->codec == NULL)
            return wb_take(&input->pending, WB_MIN(input->pending.left, (size_t)PIECE_SIZE), piece);
        if (input->pending.left == 0 && !input->in_member)
            break;
        *piece = wb_cursor_of(input->expanded, expand(input));
    }
    return true;
}

/* Asked of text alone, since an MRT file starts with a time, which may be any four bytes. */
static bool check_unpacked(struct wb_cursor start, struct wb_error *err) {
    static const char *const packers[][2] = {
        {"\xfd\x37\x7a\x58", "xz"}, {"\x28\xb5\x2f\xfd", "zstd"}, {"PK\x03\x04", "zip"}};
    struct wb_cursor magic = {0};

    wb_take(&start, MAGIC_SIZE, &magic);
    for (size_t i = 0; i < WB_COUNT(packers); i++)
        if (wb_cursor_equal(magic, wb_cursor_of_text(packers[i][0])))
            return wb_fail(err, NULL, "this is packed with %s; unpack it, or use gzip or bzip2",
                           packers[i][1]);
    return true;
}

bool wb_input_next_text(struct wb_input *input, struct wb_cursor *piece, struct wb_error *err) {
    struct wb_cursor bytes;

    wb_buffer_clear(&input->text);
    while (input->text.size == 0 && !input->text_ended) {
        if (!wb_input_next(input, &bytes, err) ||
            (input->decoder.encoding == WB_TEXT_UNKNOWN && !check_unpacked(bytes, err)) ||
            !wb_text_decode(&input->decoder, bytes, &input->text, err))
            return false;
        input->text_ended = bytes.left == 0;
    }
    *piece = wb_buffer_cursor(&input->text);
    return true;
}

void wb_input_close(struct wb_input *input) {
    if (input == NULL)
        return;
    if (input->in_member)
        input->codec->end(input);
    if (input->descriptor >= 0)
        close(input->descriptor);
    wb_buffer_free(&input->text);
    free(input);
}
