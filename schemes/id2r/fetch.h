/* A router's side of DHKI, over TCP. It blocks, and logs each server that lets it down. */
#pragma once

#include "base/command.h"
#include "schemes/id2r/lib/keys.h"

struct wb_dhki_client {
    const struct wb_id2r_parameters *parameters;
    struct wb_text_list servers; /* "host:port", to be asked in this order. */
    uint64_t timeout;            /* Seconds for each. */
};

/* Proves the old key to the server of its AS, at `home`, for a ticket to the next. */
bool wb_dhki_renew(const struct wb_dhki_client *client, const char *home,
                   const struct wb_id2r_key *old, struct wb_id2r_ticket *out, struct wb_error *err);
/* Asks servers until it has enough right shares, and combines them. */
bool wb_dhki_fetch(const struct wb_dhki_client *client, const struct wb_id2r_ticket *ticket,
                   struct wb_id2r_key *out, struct wb_error *err);
