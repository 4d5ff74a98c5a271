/* What the relay shows over HTTP. */
#pragma once

#include "router-ext/relay/relay.h"

enum {
    WB_RELAY_MAX_HTTP_CLIENTS = 64,
    WB_RELAY_HTTP_TIMEOUT = 10,
    WB_RELAY_DROPS_LISTED = 100, /* For each session, in the status. */
};

/* Starts `relay->http` at these addresses, if there are any. */
bool wb_relay_serve_http(struct wb_relay *relay, struct wb_text_list addresses,
                         struct wb_error *err);

/* Why the relay cannot do its job, or NULL if it can. */
const char *wb_relay_trouble(const struct wb_relay *relay);
void wb_relay_put_status(struct wb_buffer *out, const struct wb_relay *relay);
void wb_relay_put_metrics(struct wb_buffer *out, const struct wb_relay *relay);

/* Indexed by enum wb_attachment_form. */
extern const char *const wb_attachment_form_names[WB_ATTACHMENT_FORMS];
