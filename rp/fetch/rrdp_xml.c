#include "rp/fetch/rrdp_xml.h"

#include "base/alloc.h"
#include "base/encoding.h"
#include "base/text.h"
#include "rp/fetch/base64_stream.h"

#include <ctype.h>
#include <libxml/parser.h>
#include <pthread.h>

#define NAMESPACE "http://www.ripe.net/rpki/rrdp"

enum {
    FEED_SIZE = 16 << 10,
    /* Bytes without an element or object content. This ends endless comments, white space and
     * attribute lists, the last of which cost libxml2 quadratic time. */
    MAX_FILLER = 64 << 10,
    /* An object past the limit is skipped. One whose text is this many times longer is endless. */
    MAX_SKIPPED_FACTOR = 4,
    MIN_SKIPPED_TEXT = 16 << 20,
};

static const struct {
    const char *root, *rule;
} files[] = {
    [WB_RRDP_NOTIFICATION] = {"notification", "RFC 8182 section 3.5.1.3"},
    [WB_RRDP_SNAPSHOT] = {"snapshot", "RFC 8182 section 3.5.2.3"},
    [WB_RRDP_DELTA] = {"delta", "RFC 8182 section 3.5.3.3"},
};

static const struct child {
    enum wb_rrdp_file file;
    const char *name;
    int kind;
    enum {
        HASH_IGNORED,
        HASH_OPTIONAL,
        HASH_REQUIRED
    } hash;
} children[] = {
    {WB_RRDP_SNAPSHOT, "publish", WB_RRDP_PUBLISH, HASH_IGNORED},
    {WB_RRDP_DELTA, "publish", WB_RRDP_PUBLISH, HASH_OPTIONAL},
    {WB_RRDP_DELTA, "withdraw", WB_RRDP_WITHDRAW, HASH_REQUIRED},
    {WB_RRDP_NOTIFICATION, "snapshot", WB_RRDP_SNAPSHOT_LINK, HASH_REQUIRED},
    {WB_RRDP_NOTIFICATION, "delta", WB_RRDP_DELTA_LINK, HASH_REQUIRED},
};

struct wb_rrdp_parser {
    xmlParserCtxtPtr context;
    enum wb_rrdp_file file;
    size_t max_object_size;
    struct wb_rrdp_handler handler;
    struct wb_error error;
    bool failed, complete;
    unsigned depth;
    size_t filler;

    struct wb_rrdp_element element;
    struct wb_buffer uri, content;
    uint8_t hash[WB_SHA256_SIZE];
    struct wb_base64_stream base64;
    uint64_t text_size;
};

/* Five pointers each: name, prefix, namespace, value, and the value's end. */
struct attributes {
    const xmlChar **items;
    int count;
};

#define REFUSE(parser, ...) wb_fail(&(parser)->error, files[(parser)->file].rule, __VA_ARGS__)

static void stop_unless(struct wb_rrdp_parser *parser, bool fine) {
    if (fine)
        return;
    parser->failed = true;
    xmlStopParser(parser->context);
}

static bool find_attribute(struct attributes attributes, const char *name, struct wb_cursor *out) {
    for (const xmlChar **item = attributes.items; attributes.count-- > 0; item += 5) {
        if (item[2] == NULL && strcmp((const char *)item[0], name) == 0) {
            *out = wb_trim(wb_cursor_of(item[3], (size_t)(item[4] - item[3])));
            return true;
        }
    }
    return false;
}

static bool read_number(struct wb_rrdp_parser *parser, struct attributes attributes,
                        const char *name, uint64_t *out) {
    struct wb_cursor text;
    return (find_attribute(attributes, name, &text) && wb_decimal_parse(text, UINT64_MAX, out)) ||
           REFUSE(parser, "the %s is missing or not a number", name);
}

static bool read_session(struct attributes attributes, char session[WB_RRDP_SESSION_SIZE]) {
    struct wb_cursor text;

    if (!find_attribute(attributes, "session_id", &text) || text.left == 0 ||
        text.left >= WB_RRDP_SESSION_SIZE)
        return false;
    for (uint8_t digit; wb_take_u8(&text, &digit); *session++ = (char)tolower(digit))
        if (!isxdigit(digit) && digit != '-')
            return false;
    return true;
}

static bool start_root(struct wb_rrdp_parser *parser, const char *name,
                       struct attributes attributes) {
    struct wb_rrdp_version version = {0};
    uint64_t protocol;

    if (strcmp(name, files[parser->file].root) != 0)
        return REFUSE(parser, "the root is <%.40s>, not <%s>", name, files[parser->file].root);
    if (!read_number(parser, attributes, "version", &protocol) ||
        !read_number(parser, attributes, "serial", &version.serial))
        return false;
    if (protocol != 1)
        return REFUSE(parser, "the version is not 1");
    if (!read_session(attributes, version.session))
        return REFUSE(parser, "the session_id is missing or not a UUID");
    return parser->handler.root(&version, parser->handler.user, &parser->error);
}

static bool start_child(struct wb_rrdp_parser *parser, const char *name,
                        struct attributes attributes) {
    const struct child *child = children;
    struct wb_cursor text;

    while (child->file != parser->file || strcmp(child->name, name) != 0)
        if (++child == children + WB_COUNT(children))
            return REFUSE(parser, "<%.40s> is out of place", name);
    parser->element = (struct wb_rrdp_element){.kind = child->kind};
    parser->base64 = (struct wb_base64_stream){0};
    parser->text_size = 0;
    wb_buffer_clear(&parser->uri);
    wb_buffer_clear(&parser->content);

    if (!find_attribute(attributes, "uri", &text))
        return REFUSE(parser, "<%s> has no uri", name);
    wb_put_cursor(&parser->uri, text);
    if (child->hash != HASH_IGNORED && find_attribute(attributes, "hash", &text)) {
        if (!wb_hex_parse(text, parser->hash, WB_SHA256_SIZE))
            return REFUSE(parser, "the hash of a <%s> is not a SHA-256", name);
        parser->element.hash = parser->hash;
    } else if (child->hash == HASH_REQUIRED) {
        return REFUSE(parser, "<%s> has no hash", name);
    }
    return child->kind != WB_RRDP_DELTA_LINK ||
           read_number(parser, attributes, "serial", &parser->element.serial);
}

static bool start_element(struct wb_rrdp_parser *parser, const char *name, const char *space,
                          struct attributes attributes) {
    if (space == NULL || strcmp(space, NAMESPACE) != 0)
        return REFUSE(parser, "<%.40s> is not in RRDP's namespace", name);
    if (++parser->depth > 2)
        return REFUSE(parser, "<%.40s> is out of place", name);
    return (parser->depth == 1 ? start_root : start_child)(parser, name, attributes);
}

static void on_start(void *user, const xmlChar *name, const xmlChar *prefix, const xmlChar *space,
                     int space_count, const xmlChar **spaces, int count, int defaulted,
                     const xmlChar **items) {
    struct wb_rrdp_parser *parser = user;
    (void)prefix, (void)space_count, (void)spaces, (void)defaulted;

    parser->filler = 0;
    if (!parser->failed)
        stop_unless(parser, start_element(parser, (const char *)name, (const char *)space,
                                          (struct attributes){items, count}));
}

static bool refuse_content(struct wb_rrdp_parser *parser) {
    return REFUSE(parser, "the content of %s is not base64", wb_buffer_text(&parser->uri));
}

static bool end_child(struct wb_rrdp_parser *parser) {
    struct wb_rrdp_element *element = &parser->element;

    if (parser->uri.failed)
        wb_out_of_memory();
    if (!element->too_large && !wb_base64_stream_is_whole(&parser->base64))
        return refuse_content(parser);
    element->uri = wb_buffer_cursor(&parser->uri);
    if (!element->too_large)
        element->content = wb_buffer_cursor(&parser->content);
    return parser->handler.element(element, parser->handler.user, &parser->error);
}

static void on_end(void *user, const xmlChar *name, const xmlChar *prefix, const xmlChar *space) {
    struct wb_rrdp_parser *parser = user;
    (void)name, (void)prefix, (void)space;

    if (parser->failed)
        return;
    parser->complete = --parser->depth == 0;
    if (!parser->complete)
        stop_unless(parser, end_child(parser));
}

static bool add_text(struct wb_rrdp_parser *parser, struct wb_cursor text) {
    if (parser->depth != 2 || parser->element.kind != WB_RRDP_PUBLISH)
        return wb_trim(text).left == 0 || REFUSE(parser, "text is out of place");
    parser->filler = 0;
    parser->text_size += text.left;
    if (parser->text_size > MIN_SKIPPED_TEXT + MAX_SKIPPED_FACTOR * parser->max_object_size)
        return wb_fail(&parser->error, "--max-object-size", "%s is far larger than %zu bytes",
                       wb_buffer_text(&parser->uri), parser->max_object_size);
    if (parser->element.too_large)
        return true;
    if (!wb_base64_stream_add(&parser->base64, text, &parser->content))
        return refuse_content(parser);
    parser->element.too_large = parser->content.size > parser->max_object_size;
    return true;
}

static void on_text(void *user, const xmlChar *text, int size) {
    struct wb_rrdp_parser *parser = user;
    if (!parser->failed)
        stop_unless(parser, add_text(parser, wb_cursor_of(text, (size_t)size)));
}

static void on_doctype(void *user, const xmlChar *name, const xmlChar *public_id,
                       const xmlChar *system_id) {
    struct wb_rrdp_parser *parser = user;
    (void)name, (void)public_id, (void)system_id;
    stop_unless(parser, REFUSE(parser, "a DTD is not allowed"));
}

static void on_error(void *user, xmlErrorPtr error) {
    struct wb_rrdp_parser *parser = user;

    if (parser->failed || error->level < XML_ERR_ERROR)
        return;
    const char *message = error->message != NULL ? error->message : "";
    parser->failed = !REFUSE(parser, "not well-formed XML at line %d: %.*s", error->line,
                             (int)strcspn(message, "\n"), message);
}

struct wb_rrdp_parser *wb_rrdp_parser_new(enum wb_rrdp_file file, size_t max_object_size,
                                          struct wb_rrdp_handler handler) {
    static pthread_once_t initialised = PTHREAD_ONCE_INIT;
    struct wb_rrdp_parser *parser = WB_NEW(struct wb_rrdp_parser);
    xmlSAXHandler events = {
        .initialized = XML_SAX2_MAGIC,
        .startElementNs = on_start,
        .endElementNs = on_end,
        .characters = on_text,
        .ignorableWhitespace = on_text,
        .internalSubset = on_doctype,
        .serror = on_error,
    };

    pthread_once(&initialised, xmlInitParser);
    *parser = (struct wb_rrdp_parser){.file = file, .max_object_size = max_object_size};
    parser->handler = handler;
    parser->context = xmlCreatePushParserCtxt(&events, parser, NULL, 0, NULL);
    if (parser->context == NULL)
        wb_out_of_memory();
    /* The files are US-ASCII, so no converter need be loaded. With no DTD, NOENT only concerns
     * "&amp;" and its kin. */
    xmlCtxtUseOptions(parser->context,
                      XML_PARSE_NONET | XML_PARSE_NOENT | XML_PARSE_IGNORE_ENC | XML_PARSE_NOCDATA);
    return parser;
}

static bool feed(struct wb_rrdp_parser *parser, struct wb_cursor piece, bool is_last) {
    if (parser->failed)
        return false;
    parser->filler += piece.left;
    /* Errors of character encoding go to the thread's handler, or else to standard error. */
    xmlSetStructuredErrorFunc(parser, on_error);
    int status = xmlParseChunk(parser->context, (const char *)piece.at, (int)piece.left, is_last);
    xmlSetStructuredErrorFunc(NULL, NULL);
    if (!parser->failed && status != 0)
        parser->failed = !REFUSE(parser, "not well-formed XML");
    if (!parser->failed && parser->filler > MAX_FILLER)
        parser->failed =
            !wb_fail(&parser->error, NULL, "more than %d bytes without an element", MAX_FILLER);
    return !parser->failed;
}

static bool report(const struct wb_rrdp_parser *parser, struct wb_error *err) {
    return !parser->failed || wb_fail(err, parser->error.rule, "%s", parser->error.cause);
}

bool wb_rrdp_parser_add(struct wb_rrdp_parser *parser, struct wb_cursor piece,
                        struct wb_error *err) {
    struct wb_cursor part;

    while (piece.left != 0 && wb_take(&piece, WB_MIN(piece.left, (size_t)FEED_SIZE), &part) &&
           feed(parser, part, false)) {
    }
    return report(parser, err);
}

bool wb_rrdp_parser_finish(struct wb_rrdp_parser *parser, struct wb_error *err) {
    if (parser->failed)
        return report(parser, err);
    feed(parser, (struct wb_cursor){0}, true);
    if (!parser->complete)
        parser->failed = !REFUSE(parser, "the file ends before its root element does");
    return report(parser, err);
}

void wb_rrdp_parser_free(struct wb_rrdp_parser *parser) {
    xmlFreeDoc(parser->context->myDoc);
    xmlFreeParserCtxt(parser->context);
    wb_buffer_free(&parser->uri);
    wb_buffer_free(&parser->content);
    free(parser);
}
