#include "schemes/id2r/lib/keys.h"

#include "base/encoding.h"
#include "base/secret.h"
#include "base/text.h"

#define FILE_TITLE "waybill id2r "
#define FILE_VERSION " 1"

enum {
    BYTES_PER_LINE = 48
};

static struct wb_cursor name_of(const char *tag, const uint32_t *numbers, size_t count,
                                struct wb_id2r_name *name) {
    size_t size = strlen(tag) + 1;

    memcpy(name->bytes, tag, size);
    for (size_t i = 0; i < count; i++)
        for (int shift = 24; shift >= 0; shift -= 8)
            name->bytes[size++] = (uint8_t)(numbers[i] >> shift);
    return wb_cursor_of(name->bytes, size);
}

struct wb_cursor wb_id2r_router_name(struct wb_id2r_identity identity, struct wb_id2r_name *name) {
    const uint32_t numbers[] = {identity.asn, identity.router, identity.expires};
    return name_of("id2r router", numbers, WB_COUNT(numbers), name);
}

struct wb_cursor wb_id2r_server_name(uint32_t asn, struct wb_id2r_name *name) {
    return name_of("id2r server", &asn, 1, name);
}

const struct wb_id2r_server *wb_id2r_server_of(const struct wb_id2r_parameters *parameters,
                                               uint32_t asn) {
    for (size_t i = 0; i < parameters->count; i++)
        if (parameters->servers[i].asn == asn)
            return &parameters->servers[i];
    return NULL;
}

void wb_id2r_put_identity(struct wb_buffer *out, struct wb_id2r_identity identity) {
    wb_put_u32(out, identity.asn);
    wb_put_u32(out, identity.router);
    wb_put_u32(out, identity.expires);
}

bool wb_id2r_take_identity(struct wb_cursor *in, struct wb_id2r_identity *out) {
    return wb_take_u32(in, &out->asn) && wb_take_u32(in, &out->router) &&
           wb_take_u32(in, &out->expires);
}

void wb_id2r_put_voucher(struct wb_buffer *out, const struct wb_id2r_voucher *voucher) {
    wb_id2r_put_identity(out, voucher->identity);
    wb_g2_put(out, voucher->blinding);
    wb_g2_put(out, voucher->signature.commitment);
    wb_g1_put(out, voucher->signature.sum);
}

bool wb_id2r_take_voucher(struct wb_cursor *in, struct wb_id2r_voucher *out) {
    return wb_id2r_take_identity(in, &out->identity) && wb_g2_take(in, &out->blinding, NULL) &&
           wb_g2_take(in, &out->signature.commitment, NULL) &&
           wb_g1_take(in, &out->signature.sum, NULL);
}

/* The files' bodies */

static void put_parameters(struct wb_buffer *out, const void *content) {
    const struct wb_id2r_parameters *parameters = content;

    wb_g2_put(out, parameters->master);
    wb_put_u32(out, parameters->lifetime);
    wb_put_u8(out, parameters->threshold);
    wb_put_u8(out, parameters->count);
    for (size_t i = 0; i < parameters->count; i++) {
        wb_put_u32(out, parameters->servers[i].asn);
        wb_g2_put(out, parameters->servers[i].share);
    }
}

static bool take_parameters(struct wb_cursor *in, void *content) {
    struct wb_id2r_parameters *out = content;

    if (!wb_g2_take(in, &out->master, NULL) || !wb_take_u32(in, &out->lifetime) ||
        !wb_take_u8(in, &out->threshold) || !wb_take_u8(in, &out->count) || out->threshold == 0 ||
        out->threshold > out->count)
        return false;
    for (struct wb_id2r_server *server = out->servers; server < out->servers + out->count; server++)
        if (!wb_take_u32(in, &server->asn) || !wb_g2_take(in, &server->share, NULL) ||
            wb_id2r_server_of(out, server->asn) != server)
            return false;
    return true;
}

static void put_share(struct wb_buffer *out, const void *content) {
    const struct wb_id2r_share *share = content;

    wb_put_u32(out, share->asn);
    wb_put(out, share->value.bytes, WB_SCALAR_SIZE);
    wb_g1_put(out, share->key);
}

static bool take_share(struct wb_cursor *in, void *content) {
    struct wb_id2r_share *out = content;
    return wb_take_u32(in, &out->asn) && wb_take_scalar(in, &out->value) &&
           wb_g1_take(in, &out->key, NULL);
}

static void put_ticket(struct wb_buffer *out, const void *content) {
    const struct wb_id2r_ticket *ticket = content;

    wb_id2r_put_voucher(out, &ticket->voucher);
    wb_put(out, ticket->secret.bytes, WB_SCALAR_SIZE);
}

static bool take_ticket(struct wb_cursor *in, void *content) {
    struct wb_id2r_ticket *out = content;
    return wb_id2r_take_voucher(in, &out->voucher) && wb_take_scalar(in, &out->secret);
}

static void put_key(struct wb_buffer *out, const void *content) {
    const struct wb_id2r_key *key = content;

    wb_id2r_put_identity(out, key->identity);
    wb_g1_put(out, key->point);
}

static bool take_key(struct wb_cursor *in, void *content) {
    struct wb_id2r_key *out = content;
    return wb_id2r_take_identity(in, &out->identity) && wb_g1_take(in, &out->point, NULL);
}

static const struct {
    const char *name;
    void (*put)(struct wb_buffer *out, const void *content);
    bool (*take)(struct wb_cursor *in, void *content);
} kinds[] = {
    [WB_ID2R_PARAMETERS] = {"parameters", put_parameters, take_parameters},
    [WB_ID2R_SHARE] = {"share", put_share, take_share},
    [WB_ID2R_TICKET] = {"ticket", put_ticket, take_ticket},
    [WB_ID2R_KEY] = {"key", put_key, take_key},
};

void wb_id2r_put_file(struct wb_buffer *out, enum wb_id2r_file kind, const void *content) {
    struct wb_buffer body = {0};
    struct wb_cursor line;

    kinds[kind].put(&body, content);
    wb_put_format(out, FILE_TITLE "%s" FILE_VERSION "\n", kinds[kind].name);
    for (struct wb_cursor rest = wb_buffer_cursor(&body); rest.left != 0;) {
        wb_take(&rest, WB_MIN(rest.left, (size_t)BYTES_PER_LINE), &line);
        wb_put_base64(out, line);
        wb_put_u8(out, '\n');
    }
    out->failed |= body.failed;
    wb_secret_free(&body);
}

bool wb_id2r_parse_file(struct wb_cursor text, enum wb_id2r_file kind, void *content,
                        struct wb_error *err) {
    const char *name = kinds[kind].name;
    struct wb_buffer body = {0};
    struct wb_cursor version;

    text = wb_trim(text);
    if (!wb_take_word(&text, FILE_TITLE) || !wb_take_word(&text, name))
        return wb_fail(err, NULL, "the %s file does not start with \"" FILE_TITLE "%s\"", name,
                       name);
    if (!wb_take_until(&text, '\n', &version) || !wb_take_word(&version, FILE_VERSION) ||
        wb_trim(version).left != 0)
        return wb_fail(err, NULL, "the %s file has an unknown version", name);
    bool whole = wb_base64_parse(text, &body);
    struct wb_cursor in = wb_buffer_cursor(&body);
    whole = whole && kinds[kind].take(&in, content) && in.left == 0;
    wb_secret_free(&body);
    return whole || wb_fail(err, NULL, "the %s file is damaged", name);
}

bool wb_id2r_load(const char *path, enum wb_id2r_file kind, void *content, struct wb_error *err) {
    struct wb_buffer text = {0};

    err->object = path;
    bool loaded = (kind == WB_ID2R_PARAMETERS ? wb_file_read_text : wb_secret_read)(
                      path, WB_ID2R_MAX_FILE_SIZE, &text, err) &&
                  wb_id2r_parse_file(wb_buffer_cursor(&text), kind, content, err);
    wb_secret_free(&text);
    return loaded;
}

bool wb_id2r_save(const char *path, enum wb_id2r_file kind, const void *content,
                  struct wb_error *err) {
    struct wb_buffer text = {0};

    err->object = path;
    wb_id2r_put_file(&text, kind, content);
    bool saved = text.failed ? wb_fail(err, NULL, "out of memory")
                             : wb_file_replace(path, kind == WB_ID2R_PARAMETERS ? 0644 : 0600,
                                               wb_buffer_cursor(&text), err);
    wb_secret_free(&text);
    return saved;
}
