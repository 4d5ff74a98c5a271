/* Trust anchor key objects (RFC 9691). */
#pragma once

#include "validator/signed_object.h"

enum wb_tak_slot {
    WB_TAK_CURRENT,
    WB_TAK_PREDECESSOR,
    WB_TAK_SUCCESSOR,
    WB_TAK_SLOTS,
};

struct wb_tak_key {
    struct wb_cursor comments, uris; /* Read copies of them with wb_tak_next_text(). */
    struct wb_cursor spki;           /* Empty if the slot is not used. */
};

struct wb_tak {
    struct wb_signed_object object;
    struct wb_tak_key keys[WB_TAK_SLOTS];
};

/* Also checks that the current key issued the object's certificate. `*out` borrows from `bytes`.
 * Call wb_signed_object_release(&out->object) whatever the result. */
bool wb_tak_parse(struct wb_cursor bytes, struct wb_tak *out, struct wb_faults *faults);
/* Takes the next comment or URI. False at the end. */
bool wb_tak_next_text(struct wb_cursor *list, struct wb_cursor *out);
