/* The identities and keys of id²r, and their files (docs/id2r.md). */
#pragma once

#include "schemes/pairing/ibs.h"

enum {
    WB_ID2R_MAX_SERVERS = 255,
    WB_ID2R_MAX_FILE_SIZE = 1 << 16,
    WB_ID2R_NAME_SIZE = 32,
};

/* A router's public key. */
struct wb_id2r_identity {
    uint32_t asn, router;
    uint32_t expires; /* The last second at which it stands. */
};

/* An identity as it is hashed. Those of routers and of share servers never coincide. */
struct wb_id2r_name {
    uint8_t bytes[WB_ID2R_NAME_SIZE];
};

struct wb_cursor wb_id2r_router_name(struct wb_id2r_identity identity, struct wb_id2r_name *name);
struct wb_cursor wb_id2r_server_name(uint32_t asn, struct wb_id2r_name *name);

struct wb_id2r_signature {
    struct wb_g2 commitment;
    struct wb_g1 sum;
};

struct wb_id2r_parameters {
    struct wb_g2 master; /* sP */
    uint32_t lifetime;   /* The longest that an identity may have, in seconds. */
    uint8_t threshold, count;
    /* The server at index i holds the share f(i + 1). */
    struct wb_id2r_server {
        uint32_t asn;
        struct wb_g2 share; /* f(i + 1)P */
    } servers[WB_ID2R_MAX_SERVERS];
};

/* NULL if the AS has none. */
const struct wb_id2r_server *wb_id2r_server_of(const struct wb_id2r_parameters *parameters,
                                               uint32_t asn);

/* A share server's secrets. */
struct wb_id2r_share {
    uint32_t asn;
    struct wb_scalar value;
    struct wb_g1 key; /* Of its own identity, to vouch for its routers. */
};

struct wb_id2r_key {
    struct wb_id2r_identity identity;
    struct wb_g1 point;
};

/* A server's word that whoever knows x is this router. */
struct wb_id2r_voucher {
    struct wb_id2r_identity identity;
    struct wb_g2 blinding; /* xP */
    struct wb_id2r_signature signature;
};

/* All that it takes to collect a key. */
struct wb_id2r_ticket {
    struct wb_id2r_voucher voucher;
    struct wb_scalar secret; /* x */
};

void wb_id2r_put_identity(struct wb_buffer *out, struct wb_id2r_identity identity);
bool wb_id2r_take_identity(struct wb_cursor *in, struct wb_id2r_identity *out);
void wb_id2r_put_voucher(struct wb_buffer *out, const struct wb_id2r_voucher *voucher);
bool wb_id2r_take_voucher(struct wb_cursor *in, struct wb_id2r_voucher *out);

/* Each names the struct that it holds. */
enum wb_id2r_file {
    WB_ID2R_PARAMETERS,
    WB_ID2R_SHARE,
    WB_ID2R_TICKET,
    WB_ID2R_KEY,
};

void wb_id2r_put_file(struct wb_buffer *out, enum wb_id2r_file kind, const void *content);
bool wb_id2r_parse_file(struct wb_cursor text, enum wb_id2r_file kind, void *content,
                        struct wb_error *err);
/* These set the error's object. All files but the parameters are for their owner alone. */
bool wb_id2r_load(const char *path, enum wb_id2r_file kind, void *content, struct wb_error *err);
bool wb_id2r_save(const char *path, enum wb_id2r_file kind, const void *content,
                  struct wb_error *err);
