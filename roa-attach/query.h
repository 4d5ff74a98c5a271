/* The query protocol's messages, for both ends (docs/query-protocol.md). Writers append to a
 * buffer, which the caller checks for `failed`. What a reader returns borrows from its input.
 *
 * A server answers requests in order, each from the snapshot that its last HELLO or CHANGE on
 * that connection described. */
#pragma once

#include "base/digest.h"
#include "validator/payload.h"

enum {
    WB_QUERY_VERSION = 1,
    WB_QUERY_HEADER_SIZE = 10,
    WB_QUERY_MAX_REQUEST = 4096,   /* Bytes in a body. */
    WB_QUERY_MAX_ANSWER = 1 << 20, /* Bytes in a body; notices too. */
    WB_QUERY_PAGE_SIZE = 1 << 16,  /* A server ends a page of ASPAs once it is this large. */
    WB_QUERY_MAX_CHANGES = 32768,  /* Prefixes and customers in one CHANGE; beyond it, ALL. */
    WB_QUERY_HEARTBEAT_SECONDS = 10,
};

/* An answer has its request's type and id. Types from 128 up are notices, with id 0. */
enum wb_query_type {
    WB_QUERY_HELLO = 1,       /* First, and once. */
    WB_QUERY_COVERING = 2,    /* prefix: the VRPs that cover it, if any */
    WB_QUERY_ROUTE_ROA = 3,   /* prefix, asn: a ROA with a VRP in the set that matches the route */
    WB_QUERY_KEY = 4,         /* hash: a valid ROA's key, and those of its VRPs in the set */
    WB_QUERY_ROA = 5,         /* hash: a valid ROA's file */
    WB_QUERY_ASPAS = 6,       /* asn: a page of ASPAs, from that customer up */
    WB_QUERY_ROUTER_KEYS = 7, /* asn: its router keys, if any */
    WB_QUERY_EVIDENCE = 8,    /* prefix, record: a scheme's record of that type for the route */
    WB_QUERY_DECIDING = 9, /* prefix, asn: the one VRP that decides the route, if any covers it */
    WB_QUERY_CHANGE = 128, /* For each new snapshot, even if no payload changed. */
    WB_QUERY_HEARTBEAT = 129,
};

/* With any status but OK, an answer's body is text for the operator, which may be empty. */
enum wb_query_status {
    WB_QUERY_OK = 0,
    WB_QUERY_NOT_FOUND = 1,    /* ROUTE_ROA, KEY and ROA alone. */
    WB_QUERY_NO_DATA = 2,      /* The server has no complete set. */
    WB_QUERY_UNKNOWN_TYPE = 3, /* The connection goes on. */
    WB_QUERY_TOO_LARGE = 4,    /* The answer would pass WB_QUERY_MAX_ANSWER. */
    WB_QUERY_MALFORMED = 5,    /* The server then closes the connection. */
    WB_QUERY_BAD_VERSION = 6,  /* The server then closes the connection. */
};

struct wb_query_frame {
    uint8_t type, status;
    uint32_t id;
    struct wb_cursor body;
};

enum wb_query_framing {
    WB_QUERY_WHOLE,
    WB_QUERY_PARTIAL,  /* Wait for more bytes. */
    WB_QUERY_OVERSIZE, /* The body is longer than `most`. The type and id are set. */
};

/* Moves `in` past the frame only if it is whole. */
enum wb_query_framing wb_query_take_frame(struct wb_cursor *in, size_t most,
                                          struct wb_query_frame *out);

/* Requests. Each type uses the fields that its comment above names. */
struct wb_query_request {
    uint8_t type;
    uint32_t id;
    struct wb_prefix prefix;
    uint32_t asn;
    uint8_t hash[WB_SHA256_SIZE];
    uint8_t record;
};

void wb_query_put_request(struct wb_buffer *out, const struct wb_query_request *request);
/* OK, or the status to answer with: UNKNOWN_TYPE, MALFORMED or BAD_VERSION, with the cause in
 * `err`. The type and id are always set. */
enum wb_query_status wb_query_parse_request(const struct wb_query_frame *frame,
                                            struct wb_query_request *out, struct wb_error *err);

/* What HELLO's answer, CHANGE and HEARTBEAT tell of the server. */
struct wb_query_state {
    uint64_t session;  /* Drawn at random when the server starts. */
    uint32_t sequence; /* One more, modulo 2^32, with each CHANGE. */
    int64_t now;       /* The server's clock, by which expiries count. */
    uint32_t vrp_count;
    bool has_data; /* It has a complete set. */
    bool has_roas; /* It has signed ROAs, unlike a server of a VRP file. */
};

/* Answers that are written whole. */
void wb_query_put_hello(struct wb_buffer *out, uint32_t id, const struct wb_query_state *state);
void wb_query_put_heartbeat(struct wb_buffer *out, const struct wb_query_state *state);
/* `text` may be NULL. */
void wb_query_put_refusal(struct wb_buffer *out, const struct wb_query_request *request,
                          enum wb_query_status status, const char *text);
void wb_query_put_route_roa(struct wb_buffer *out, uint32_t id, const uint8_t hash[WB_SHA256_SIZE],
                            uint32_t file_size, int64_t expires);
void wb_query_put_roa(struct wb_buffer *out, uint32_t id, struct wb_cursor file);

/* Messages with a list: begin, put each item, then end with the offset that begin returned.
 * An expiry is the last second at which the item stands, or WB_NEVER. */
size_t wb_query_begin_covering(struct wb_buffer *out, uint32_t id);
size_t wb_query_begin_deciding(struct wb_buffer *out, uint32_t id);
/* `spki` is the SubjectPublicKeyInfo of the ROA's certificate. VRPs follow, each with the ROA's
 * expiry. */
size_t wb_query_begin_key(struct wb_buffer *out, uint32_t id, struct wb_cursor spki);
void wb_query_put_vrp(struct wb_buffer *out, const struct wb_vrp *vrp, int64_t expires);
/* Customers ascend. An empty page means that there are no more. */
size_t wb_query_begin_aspas(struct wb_buffer *out, uint32_t id);
void wb_query_put_aspa(struct wb_buffer *out, const struct wb_aspa *aspa, int64_t expires);
size_t wb_query_begin_router_keys(struct wb_buffer *out, uint32_t id);
void wb_query_put_router_key(struct wb_buffer *out, const struct wb_router_key *key,
                             int64_t expires);
size_t wb_query_begin_evidence(struct wb_buffer *out, uint32_t id);
size_t wb_query_begin_change(struct wb_buffer *out, const struct wb_query_state *state);

enum wb_query_change_kind {
    WB_QUERY_CHANGED_ALL = 0,        /* Anything may have; also when data comes or goes. */
    WB_QUERY_CHANGED_PREFIX = 1,     /* A VRP with this prefix came or went. */
    WB_QUERY_CHANGED_ASPA = 2,       /* This customer's ASPA. */
    WB_QUERY_CHANGED_ROUTER_KEY = 3, /* A key of this AS. */
};

struct wb_query_change {
    uint8_t kind; /* A reader skips kinds that it does not know. */
    struct wb_prefix prefix;
    uint32_t asn;
};

void wb_query_put_change(struct wb_buffer *out, const struct wb_query_change *change);
/* An answer that has grown too large becomes a TOO_LARGE refusal. */
void wb_query_end(struct wb_buffer *out, size_t begun);

/* Readers of a body whose status is OK. False means that it is malformed. */
bool wb_query_take_hello(struct wb_cursor *body, struct wb_query_state *out);
/* A HEARTBEAT, or the start of a CHANGE. */
bool wb_query_take_state(struct wb_cursor *body, struct wb_query_state *out);
bool wb_query_take_change(struct wb_cursor *body, struct wb_query_change *out);
bool wb_query_take_vrp(struct wb_cursor *body, struct wb_vrp *out, int64_t *expires);
bool wb_query_take_route_roa(struct wb_cursor *body, uint8_t hash[WB_SHA256_SIZE],
                             uint32_t *file_size, int64_t *expires);
/* The start of KEY's answer. */
bool wb_query_take_key(struct wb_cursor *body, struct wb_cursor *spki);
/* `providers` holds ascending 32-bit numbers. */
bool wb_query_take_aspa(struct wb_cursor *body, uint32_t *customer, struct wb_cursor *providers,
                        int64_t *expires);
/* A key whose size is not that of P-256 is taken, but is not usable. */
bool wb_query_take_router_key(struct wb_cursor *body, struct wb_router_key *out, int64_t *expires,
                              bool *is_usable);
