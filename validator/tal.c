/* A TAL is read line by line, by what each line looks like. So a missing or extra blank line,
 * indentation, quotes, or PEM's lines around the key do not matter. */
#include "validator/tal.h"

#include "base/encoding.h"
#include "base/text.h"

#include <stdlib.h>

#define FORMAT_RULE "RFC 8630 section 2.2"

struct reader {
    struct wb_tal *tal;
    struct wb_buffer comment, key;
    size_t line_number, key_line;
    bool has_uri_line;
    struct wb_faults *faults;
};

static bool read_uri(struct reader *reader, struct wb_cursor uri) {
    struct wb_tal *tal = reader->tal;
    bool is_rsync = wb_uri_is_rsync(uri);
    const char *flaw =
        is_rsync || wb_uri_is_https(uri) ? wb_uri_flaw(uri) : "is neither rsync nor HTTPS";
    if (flaw == NULL && wb_uri_file_name(uri).left == 0)
        flaw = "names a folder, not a certificate";
    if (flaw != NULL)
        return wb_fault(reader->faults, FORMAT_RULE, "line %zu: the URI %s: %.*s",
                        reader->line_number, flaw, WB_QUOTE(uri));
    if (reader->key_line != 0)
        return wb_fault(reader->faults, FORMAT_RULE,
                        "line %zu: a URI follows the key, which starts on line %zu",
                        reader->line_number, reader->key_line);
    if (tal->uri_count == WB_TAL_URIS_MOST)
        return wb_fault(reader->faults, "limit", "line %zu: the TAL has more than %d URIs",
                        reader->line_number, WB_TAL_URIS_MOST);
    char *copy = strndup((const char *)uri.at, uri.left);
    if (copy == NULL)
        return wb_fault(reader->faults, NULL, "out of memory");
    for (char *scheme = copy; *scheme != ':'; scheme++)
        *scheme |= 'a' - 'A';
    tal->uris[tal->uri_count++] = copy;
    return true;
}

static bool is_base64(struct wb_cursor line) {
    static const char others[] = "+/-_= \t";
    for (uint8_t c; wb_take_u8(&line, &c);)
        if ((uint8_t)((c | 0x20) - 'a') >= 26 && (uint8_t)(c - '0') >= 10 &&
            memchr(others, c, sizeof others - 1) == NULL)
            return false;
    return true;
}

static bool is_uri(struct wb_cursor line) {
    return memmem(line.at, line.left, "://", 3) != NULL;
}

/* Whether this is text above the URIs, and not the start of an RSA key. */
static bool is_title(const struct reader *reader, struct wb_cursor line) {
    return !reader->has_uri_line && reader->key_line == 0 && !is_uri(line) &&
           !wb_take_word(&line, "MIIB");
}

static void read_line(struct reader *reader, struct wb_cursor line) {
    if (line.left == 0 || wb_take_word(&line, "-----"))
        return;
    if (wb_take_word(&line, "#") || is_title(reader, line)) {
        wb_put_cursor(&reader->comment, wb_trim(line));
        wb_put_u8(&reader->comment, '\n');
    } else if (is_uri(line)) {
        reader->has_uri_line = true;
        read_uri(reader, line);
    } else if (is_base64(line)) {
        if (reader->key_line == 0)
            reader->key_line = reader->line_number;
        wb_put_cursor(&reader->key, line);
    } else {
        wb_faults_add(reader->faults, FORMAT_RULE,
                      "line %zu is not a comment, a URI or part of a Base64 key: %.*s",
                      reader->line_number, WB_QUOTE(line));
    }
}

static void read_key(struct reader *reader) {
    struct wb_buffer der = {0};
    if (reader->key_line == 0) {
        wb_faults_add(reader->faults, FORMAT_RULE, "the TAL has no public key");
    } else if (!wb_base64_parse(wb_buffer_cursor(&reader->key), &der)) {
        wb_faults_add(reader->faults, FORMAT_RULE,
                      "the key that starts on line %zu is not valid Base64", reader->key_line);
    } else if (wb_rsa_spki_check(wb_buffer_cursor(&der), reader->faults)) {
        memcpy(reader->tal->spki, der.bytes, WB_RSA_SPKI_SIZE);
    }
    wb_buffer_free(&der);
}

static void read_text(struct wb_cursor text, struct wb_tal *tal, struct wb_faults *faults) {
    struct reader reader = {.tal = tal, .faults = faults};
    for (struct wb_cursor line; wb_take_until(&text, '\n', &line);) {
        reader.line_number++;
        read_line(&reader, wb_unquote(line));
    }
    if (!reader.has_uri_line)
        wb_faults_add(faults, FORMAT_RULE, "the TAL has no rsync or HTTPS URI");
    read_key(&reader);
    if (reader.comment.size != 0)
        tal->comment = strdup(wb_buffer_text(&reader.comment));
    wb_buffer_free(&reader.comment);
    wb_buffer_free(&reader.key);
}

bool wb_tal_parse(struct wb_cursor bytes, struct wb_tal *out, struct wb_faults *faults) {
    size_t before = faults->count;
    struct wb_buffer text = {0};
    struct wb_error err = {0};
    *out = (struct wb_tal){0};
    if (bytes.left > WB_TAL_SIZE_MOST)
        wb_faults_add(faults, "limit", "the TAL is larger than %d bytes", WB_TAL_SIZE_MOST);
    else if (!wb_text_decode_all(bytes, &text, &err))
        wb_faults_add(faults, FORMAT_RULE, "%s", err.cause);
    else
        read_text(wb_buffer_cursor(&text), out, faults);
    wb_buffer_free(&text);
    return faults->count == before;
}

void wb_tal_free(struct wb_tal *tal) {
    for (size_t i = 0; i < tal->uri_count; i++)
        free(tal->uris[i]);
    free(tal->comment);
    *tal = (struct wb_tal){0};
}

bool wb_anchor_check(const struct wb_cert *anchor, const struct wb_tal *tal, int64_t now,
                     struct wb_faults *faults) {
    const char *rule = "RFC 8630 section 3";
    size_t before = faults->count;
    uint8_t digest[WB_SHA256_SIZE];
    if (tal != NULL && !wb_cursor_equal(anchor->spki, wb_cursor_of(tal->spki, sizeof tal->spki)))
        wb_faults_add(faults, rule, "the certificate's key is not the TAL's");
    wb_cert_check_time(anchor, now, faults);
    wb_sha256(anchor->signed_part.bytes, digest);
    if (!wb_rsa_verify_once(anchor->spki, digest, anchor->signed_part.signature))
        wb_faults_add(faults, rule, "the certificate's signature does not verify with its own key");
    return faults->count == before;
}

bool wb_anchor_prefers_fetched(const struct wb_cert *fetched, const struct wb_cert *stored) {
    if (fetched->not_before != stored->not_before)
        return fetched->not_before > stored->not_before;
    return fetched->not_after <= stored->not_after;
}
