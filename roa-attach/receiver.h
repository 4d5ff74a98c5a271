/* The receiver's part of the paper. An attachment is evidence, never authority: all that comes of
 * it is a list of VRPs that both the signed ROA and the RP's current set hold. A match in that
 * list proves "valid". No match proves nothing, since another ROA may allow the route. */
#pragma once

#include "roa-attach/attribute.h"

struct wb_attached_roa {
    uint8_t hash[WB_SHA256_SIZE];
    struct wb_cursor file; /* Borrowed from the attribute. Empty if the ROA came by hash. */
};

enum wb_attached {
    WB_ATTACHED_NOTHING,
    WB_ATTACHED_ROA,
    WB_ATTACHED_GARBAGE,
};

/* Finds the first ROA record in an attribute's value. */
enum wb_attached wb_receiver_read(struct wb_cursor attribute, struct wb_attached_roa *out);

/* Step 4. `spki` and `surviving` are the RP's answer to KEY for the file's hash. If the key
 * verifies the ROA, appends those surviving VRPs that the ROA holds, in the same form. */
bool wb_receiver_verify(struct wb_cursor file, struct wb_cursor spki, struct wb_cursor surviving,
                        struct wb_buffer *vrps, struct wb_error *err);
