/* DHKI, the issuing of keys by many servers, none of which learns them. This is its arithmetic and
 * its messages, with no I/O. The step numbers are those of the paper's section 1.2. */
#pragma once

#include "base/alloc.h"
#include "base/transport/protocol.h"
#include "schemes/id2r/lib/keys.h"

enum {
    WB_DHKI_HEADER_SIZE = 4,
    WB_DHKI_MAX_BODY = 512,
    WB_DHKI_CLOCK_SKEW_SECONDS = 300,
};

enum wb_dhki_type {
    WB_DHKI_RENEW = 1,
    WB_DHKI_VOUCHER,
    WB_DHKI_COLLECT,
    WB_DHKI_SHARE,
    WB_DHKI_REFUSAL,
};

/* Step 1. Set the lifetime, the threshold, the count and each server's AS; this fills in the rest,
 * and a share for each server. The master key is wiped before it returns. */
bool wb_dhki_set_up(struct wb_id2r_parameters *parameters, struct wb_id2r_share *shares,
                    struct wb_error *err);

struct wb_dhki_server {
    struct wb_id2r_parameters parameters;
    struct wb_id2r_share share;
    WB_ARRAY(uint32_t) routers; /* Of its own AS, those that may renew. */
};

/* Whether the share belongs to the parameters. */
bool wb_dhki_check_share(const struct wb_dhki_server *server, struct wb_error *err);
/* Step 2-1, off line. The identity is of the server's AS, unless the server is a cheat. */
bool wb_dhki_enrol(const struct wb_dhki_server *server, struct wb_id2r_identity identity,
                   struct wb_id2r_ticket *out, struct wb_error *err);
/* Steps 2-3 and 2-5: appends the answer to a message. False if that is a refusal. */
bool wb_dhki_answer(const struct wb_dhki_server *server, struct wb_cursor request, int64_t now,
                    struct wb_buffer *out, struct wb_error *err);
/* Answers one request on each connection. What it shares is a struct wb_dhki_server. */
extern const struct wb_protocol wb_dhki_protocol;

/* The size of the message that starts with these bytes, or of a header if there are too few. */
size_t wb_dhki_message_size(struct wb_cursor start);

/* Step 2-2: starts a ticket, and writes the request for its voucher. */
bool wb_dhki_ask_to_renew(const struct wb_id2r_key *old, uint32_t expires,
                          struct wb_id2r_ticket *ticket, struct wb_buffer *out,
                          struct wb_error *err);
/* Completes the ticket. */
bool wb_dhki_take_voucher(const struct wb_id2r_parameters *parameters, struct wb_cursor answer,
                          struct wb_id2r_ticket *ticket, struct wb_error *err);

/* The verified shares of one key. Set the first two fields and zero the rest. */
struct wb_dhki_collection {
    const struct wb_id2r_parameters *parameters;
    const struct wb_id2r_ticket *ticket;
    size_t count;
    uint8_t numbers[WB_ID2R_MAX_SERVERS];
    struct wb_g1 shares[WB_ID2R_MAX_SERVERS];
};

/* Step 2-4. */
void wb_dhki_ask_for_share(const struct wb_id2r_ticket *ticket, struct wb_buffer *out);
/* Step 2-6: unblinds a share, and keeps it if it is right and new. */
bool wb_dhki_take_share(struct wb_dhki_collection *collection, struct wb_cursor answer,
                        struct wb_error *err);
/* Fails unless the shares make the identity's key. */
bool wb_dhki_combine(const struct wb_dhki_collection *collection, struct wb_id2r_key *out,
                     struct wb_error *err);
