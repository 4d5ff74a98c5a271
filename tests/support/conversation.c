#include "tests/support/conversation.h"

#include "base/alloc.h"

struct conversation conversation_start(const struct wb_protocol *protocol, void *shared) {
    return (struct conversation){protocol, shared, wb_alloc(1, protocol->session_size)};
}

enum wb_turn_end conversation_turn(struct conversation *conversation, struct wb_cursor input) {
    wb_put_cursor(&conversation->unread, input);
    wb_buffer_clear(&conversation->said);
    struct wb_turn turn = {wb_buffer_cursor(&conversation->unread), &conversation->said,
                           conversation->now_ns};
    enum wb_turn_end end =
        conversation->protocol->take_turn(conversation->session, conversation->shared, &turn);
    wb_buffer_drop(&conversation->unread, conversation->unread.size - turn.in.left);
    conversation->err = turn.err;
    return end;
}

void conversation_end(struct conversation *conversation) {
    if (conversation->protocol->end != NULL)
        conversation->protocol->end(conversation->session);
    free(conversation->session);
    wb_buffer_free(&conversation->unread);
    wb_buffer_free(&conversation->said);
}
