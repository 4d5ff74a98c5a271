/* Drives a protocol's session without a socket. */
#pragma once

#include "base/transport/protocol.h"

struct conversation {
    const struct wb_protocol *protocol;
    void *shared, *session;
    uint64_t now_ns;
    struct wb_buffer unread;
    struct wb_buffer said; /* In the last turn. */
    struct wb_error err;
};

struct conversation conversation_start(const struct wb_protocol *protocol, void *shared);
/* Adds `input` to what the session has not read, and gives it one turn. */
enum wb_turn_end conversation_turn(struct conversation *conversation, struct wb_cursor input);
void conversation_end(struct conversation *conversation);
