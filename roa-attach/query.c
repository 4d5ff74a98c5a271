#include "roa-attach/query.h"

static const char rule[] = "query protocol";
static const uint8_t magic[4] = {'W', 'B', 'Q', 'P'};

enum {
    STATE_HAS_DATA = 1,
    STATE_HAS_ROAS = 2,
};

enum wb_query_framing wb_query_take_frame(struct wb_cursor *in, size_t most,
                                          struct wb_query_frame *out) {
    struct wb_cursor rest = *in;
    uint32_t size;

    if (!wb_take_u32(&rest, &size) || !wb_take_u8(&rest, &out->type) ||
        !wb_take_u8(&rest, &out->status) || !wb_take_u32(&rest, &out->id))
        return WB_QUERY_PARTIAL;
    if (size > most)
        return WB_QUERY_OVERSIZE;
    if (!wb_take(&rest, size, &out->body))
        return WB_QUERY_PARTIAL;
    *in = rest;
    return WB_QUERY_WHOLE;
}

static size_t begin(struct wb_buffer *out, uint8_t type, uint8_t status, uint32_t id) {
    size_t begun = out->size;

    wb_put(out, (const uint8_t[]){0, 0, 0, 0, type, status}, 6);
    wb_put_u32(out, id);
    return begun;
}

void wb_query_end(struct wb_buffer *out, size_t begun) {
    enum {
        STATUS_OFFSET = 5
    };

    if (out->failed)
        return;
    if (out->size - begun - WB_QUERY_HEADER_SIZE > WB_QUERY_MAX_ANSWER) {
        out->size = begun + WB_QUERY_HEADER_SIZE;
        out->bytes[begun + STATUS_OFFSET] = WB_QUERY_TOO_LARGE;
    }
    wb_patch_u32(out, begun, (uint32_t)(out->size - begun - WB_QUERY_HEADER_SIZE));
}

static void put_prefix(struct wb_buffer *out, const struct wb_prefix *prefix) {
    wb_put_u8(out, prefix->family);
    wb_put_prefix(out, prefix);
}

static bool take_prefix(struct wb_cursor *in, struct wb_prefix *out) {
    uint8_t family;

    return wb_take_u8(in, &family) && (family == WB_IPV4 || family == WB_IPV6) &&
           wb_take_prefix(in, family, out);
}

static void put_time(struct wb_buffer *out, int64_t instant) {
    wb_put_u64(out, (uint64_t)WB_MAX(instant, 0));
}

static bool take_time(struct wb_cursor *in, int64_t *out) {
    uint64_t instant;

    if (!wb_take_u64(in, &instant) || instant > INT64_MAX)
        return false;
    *out = (int64_t)instant;
    return true;
}

static bool take_magic(struct wb_cursor *in) {
    struct wb_cursor found;

    return wb_take(in, sizeof magic, &found) &&
           wb_cursor_equal(found, wb_cursor_of(magic, sizeof magic));
}

/* The fields of each request, which go on the wire in this order. */
enum {
    HAS_VERSIONS = 1,
    HAS_PREFIX = 2,
    HAS_ASN = 4,
    HAS_HASH = 8,
    HAS_RECORD = 16,
};

static unsigned request_fields(uint8_t type) {
    static const uint8_t fields[] = {
        [WB_QUERY_HELLO] = HAS_VERSIONS,
        [WB_QUERY_COVERING] = HAS_PREFIX,
        [WB_QUERY_ROUTE_ROA] = HAS_PREFIX | HAS_ASN,
        [WB_QUERY_KEY] = HAS_HASH,
        [WB_QUERY_ROA] = HAS_HASH,
        [WB_QUERY_ASPAS] = HAS_ASN,
        [WB_QUERY_ROUTER_KEYS] = HAS_ASN,
        [WB_QUERY_EVIDENCE] = HAS_PREFIX | HAS_RECORD,
        [WB_QUERY_DECIDING] = HAS_PREFIX | HAS_ASN,
    };

    return type < WB_COUNT(fields) ? fields[type] : 0;
}

void wb_query_put_request(struct wb_buffer *out, const struct wb_query_request *request) {
    unsigned fields = request_fields(request->type);
    size_t begun = begin(out, request->type, WB_QUERY_OK, request->id);

    if (fields & HAS_VERSIONS) {
        wb_put(out, magic, sizeof magic);
        wb_put_u8(out, WB_QUERY_VERSION);
        wb_put_u8(out, WB_QUERY_VERSION);
    }
    if (fields & HAS_PREFIX)
        put_prefix(out, &request->prefix);
    if (fields & HAS_ASN)
        wb_put_u32(out, request->asn);
    if (fields & HAS_HASH)
        wb_put(out, request->hash, sizeof request->hash);
    if (fields & HAS_RECORD)
        wb_put_u8(out, request->record);
    wb_query_end(out, begun);
}

/* A later version may add to HELLO, so bytes after the versions are allowed. */
static enum wb_query_status parse_hello(struct wb_cursor body, struct wb_error *err) {
    uint8_t lowest, highest;

    if (!take_magic(&body) || !wb_take_u8(&body, &lowest) || !wb_take_u8(&body, &highest)) {
        wb_error_set(err, rule, "HELLO lacks the magic bytes or the versions");
        return WB_QUERY_MALFORMED;
    }
    if (lowest > WB_QUERY_VERSION || highest < WB_QUERY_VERSION) {
        wb_error_set(err, rule, "the client speaks versions %u to %u, and the server version %d",
                     lowest, highest, WB_QUERY_VERSION);
        return WB_QUERY_BAD_VERSION;
    }
    return WB_QUERY_OK;
}

enum wb_query_status wb_query_parse_request(const struct wb_query_frame *frame,
                                            struct wb_query_request *out, struct wb_error *err) {
    unsigned fields = request_fields(frame->type);
    struct wb_cursor body = frame->body;

    *out = (struct wb_query_request){.type = frame->type, .id = frame->id};
    if (fields == 0) {
        wb_error_set(err, rule, "unknown request type %u", frame->type);
        return WB_QUERY_UNKNOWN_TYPE;
    }
    if (fields & HAS_VERSIONS)
        return parse_hello(body, err);
    if (((fields & HAS_PREFIX) && !take_prefix(&body, &out->prefix)) ||
        ((fields & HAS_ASN) && !wb_take_u32(&body, &out->asn)) ||
        ((fields & HAS_HASH) && !wb_take_copy(&body, out->hash, sizeof out->hash)) ||
        ((fields & HAS_RECORD) && !wb_take_u8(&body, &out->record)) || body.left != 0) {
        wb_error_set(err, rule, "malformed request of type %u", frame->type);
        return WB_QUERY_MALFORMED;
    }
    return WB_QUERY_OK;
}

static void put_state(struct wb_buffer *out, const struct wb_query_state *state) {
    wb_put_u64(out, state->session);
    wb_put_u32(out, state->sequence);
    put_time(out, state->now);
    wb_put_u32(out, state->vrp_count);
    wb_put_u8(out, (state->has_data ? STATE_HAS_DATA : 0) | (state->has_roas ? STATE_HAS_ROAS : 0));
}

bool wb_query_take_state(struct wb_cursor *body, struct wb_query_state *out) {
    uint8_t flags;

    if (!wb_take_u64(body, &out->session) || !wb_take_u32(body, &out->sequence) ||
        !take_time(body, &out->now) || !wb_take_u32(body, &out->vrp_count) ||
        !wb_take_u8(body, &flags))
        return false;
    out->has_data = (flags & STATE_HAS_DATA) != 0;
    out->has_roas = (flags & STATE_HAS_ROAS) != 0;
    return true;
}

void wb_query_put_hello(struct wb_buffer *out, uint32_t id, const struct wb_query_state *state) {
    size_t begun = begin(out, WB_QUERY_HELLO, WB_QUERY_OK, id);

    wb_put(out, magic, sizeof magic);
    wb_put_u8(out, WB_QUERY_VERSION);
    put_state(out, state);
    wb_query_end(out, begun);
}

bool wb_query_take_hello(struct wb_cursor *body, struct wb_query_state *out) {
    uint8_t version;

    return take_magic(body) && wb_take_u8(body, &version) && version == WB_QUERY_VERSION &&
           wb_query_take_state(body, out);
}

void wb_query_put_heartbeat(struct wb_buffer *out, const struct wb_query_state *state) {
    size_t begun = begin(out, WB_QUERY_HEARTBEAT, WB_QUERY_OK, 0);

    put_state(out, state);
    wb_query_end(out, begun);
}

void wb_query_put_refusal(struct wb_buffer *out, const struct wb_query_request *request,
                          enum wb_query_status status, const char *text) {
    size_t begun = begin(out, request->type, (uint8_t)status, request->id);

    if (text != NULL)
        wb_put_text(out, text);
    wb_query_end(out, begun);
}

void wb_query_put_route_roa(struct wb_buffer *out, uint32_t id, const uint8_t hash[WB_SHA256_SIZE],
                            uint32_t file_size, int64_t expires) {
    size_t begun = begin(out, WB_QUERY_ROUTE_ROA, WB_QUERY_OK, id);

    wb_put(out, hash, WB_SHA256_SIZE);
    wb_put_u32(out, file_size);
    put_time(out, expires);
    wb_query_end(out, begun);
}

bool wb_query_take_route_roa(struct wb_cursor *body, uint8_t hash[WB_SHA256_SIZE],
                             uint32_t *file_size, int64_t *expires) {
    return wb_take_copy(body, hash, WB_SHA256_SIZE) && wb_take_u32(body, file_size) &&
           take_time(body, expires);
}

void wb_query_put_roa(struct wb_buffer *out, uint32_t id, struct wb_cursor file) {
    bool fits = file.left <= WB_QUERY_MAX_ANSWER;
    size_t begun = begin(out, WB_QUERY_ROA, fits ? WB_QUERY_OK : WB_QUERY_TOO_LARGE, id);

    if (fits)
        wb_put_cursor(out, file);
    wb_query_end(out, begun);
}

size_t wb_query_begin_covering(struct wb_buffer *out, uint32_t id) {
    return begin(out, WB_QUERY_COVERING, WB_QUERY_OK, id);
}

size_t wb_query_begin_deciding(struct wb_buffer *out, uint32_t id) {
    return begin(out, WB_QUERY_DECIDING, WB_QUERY_OK, id);
}

size_t wb_query_begin_key(struct wb_buffer *out, uint32_t id, struct wb_cursor spki) {
    size_t begun = begin(out, WB_QUERY_KEY, WB_QUERY_OK, id);

    wb_put_u16(out, (uint16_t)spki.left);
    wb_put_cursor(out, spki);
    return begun;
}

bool wb_query_take_key(struct wb_cursor *body, struct wb_cursor *spki) {
    return wb_take_sized16(body, spki);
}

void wb_query_put_vrp(struct wb_buffer *out, const struct wb_vrp *vrp, int64_t expires) {
    put_prefix(out, &vrp->prefix);
    wb_put_u8(out, vrp->max_length);
    wb_put_u32(out, vrp->asn);
    put_time(out, expires);
}

WB_FLATTEN bool wb_query_take_vrp(struct wb_cursor *body, struct wb_vrp *out, int64_t *expires) {
    struct wb_cursor rest = *body;

    if (!take_prefix(&rest, &out->prefix) || !wb_take_u8(&rest, &out->max_length) ||
        !wb_take_u32(&rest, &out->asn) || !take_time(&rest, expires))
        return false;
    *body = rest;
    return out->max_length >= out->prefix.length &&
           out->max_length <= wb_family_bits(out->prefix.family);
}

size_t wb_query_begin_aspas(struct wb_buffer *out, uint32_t id) {
    return begin(out, WB_QUERY_ASPAS, WB_QUERY_OK, id);
}

void wb_query_put_aspa(struct wb_buffer *out, const struct wb_aspa *aspa, int64_t expires) {
    wb_put_u32(out, aspa->customer);
    put_time(out, expires);
    wb_put_u16(out, (uint16_t)aspa->provider_count);
    for (uint32_t i = 0; i < aspa->provider_count; i++)
        wb_put_u32(out, aspa->providers[i]);
}

static bool ascends(struct wb_cursor numbers) {
    int64_t previous = -1;

    for (uint32_t number; wb_take_u32(&numbers, &number); previous = number)
        if (number <= previous)
            return false;
    return true;
}

bool wb_query_take_aspa(struct wb_cursor *body, uint32_t *customer, struct wb_cursor *providers,
                        int64_t *expires) {
    uint16_t count;

    return wb_take_u32(body, customer) && take_time(body, expires) && wb_take_u16(body, &count) &&
           wb_take(body, count * sizeof(uint32_t), providers) && ascends(*providers);
}

size_t wb_query_begin_router_keys(struct wb_buffer *out, uint32_t id) {
    return begin(out, WB_QUERY_ROUTER_KEYS, WB_QUERY_OK, id);
}

void wb_query_put_router_key(struct wb_buffer *out, const struct wb_router_key *key,
                             int64_t expires) {
    wb_put_u32(out, key->asn);
    put_time(out, expires);
    wb_put(out, key->ski, sizeof key->ski);
    wb_put_u16(out, sizeof key->spki);
    wb_put(out, key->spki, sizeof key->spki);
}

bool wb_query_take_router_key(struct wb_cursor *body, struct wb_router_key *out, int64_t *expires,
                              bool *is_usable) {
    struct wb_cursor spki;

    if (!wb_take_u32(body, &out->asn) || !take_time(body, expires) ||
        !wb_take_copy(body, out->ski, sizeof out->ski) || !wb_take_sized16(body, &spki))
        return false;
    *is_usable = wb_take_copy(&spki, out->spki, sizeof out->spki) && spki.left == 0;
    return true;
}

size_t wb_query_begin_evidence(struct wb_buffer *out, uint32_t id) {
    return begin(out, WB_QUERY_EVIDENCE, WB_QUERY_OK, id);
}

size_t wb_query_begin_change(struct wb_buffer *out, const struct wb_query_state *state) {
    size_t begun = begin(out, WB_QUERY_CHANGE, WB_QUERY_OK, 0);

    put_state(out, state);
    return begun;
}

static bool names_an_as(uint8_t kind) {
    return kind == WB_QUERY_CHANGED_ASPA || kind == WB_QUERY_CHANGED_ROUTER_KEY;
}

void wb_query_put_change(struct wb_buffer *out, const struct wb_query_change *change) {
    wb_put_u8(out, change->kind);
    wb_put_u8(out, 0);
    size_t start = out->size;
    if (change->kind == WB_QUERY_CHANGED_PREFIX)
        put_prefix(out, &change->prefix);
    else if (names_an_as(change->kind))
        wb_put_u32(out, change->asn);
    if (!out->failed)
        out->bytes[start - 1] = (uint8_t)(out->size - start);
}

bool wb_query_take_change(struct wb_cursor *body, struct wb_query_change *out) {
    struct wb_cursor value;
    uint8_t size;

    *out = (struct wb_query_change){0};
    if (!wb_take_u8(body, &out->kind) || !wb_take_u8(body, &size) || !wb_take(body, size, &value))
        return false;
    if (out->kind == WB_QUERY_CHANGED_PREFIX)
        return take_prefix(&value, &out->prefix) && value.left == 0;
    if (names_an_as(out->kind))
        return wb_take_u32(&value, &out->asn) && value.left == 0;
    return true;
}
