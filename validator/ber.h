/* The little of BER that the outer layers of old signed objects need: indefinite and padded
 * lengths. */
#pragma once

#include "base/cursor.h"

/* Takes one element with this tag. The content leaves out an end-of-contents mark. Sets `*is_ber`
 * if the length is not as DER has it, and otherwise leaves it alone. */
bool wb_ber_take(struct wb_cursor *in, uint8_t tag, struct wb_cursor *content, bool *is_ber);
/* Steps into an element with this tag, without asking that its content be all there. */
bool wb_ber_enter(struct wb_cursor *in, uint8_t tag);
