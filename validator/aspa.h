/* AS provider authorizations (draft-ietf-sidrops-aspa-profile). */
#pragma once

#include "validator/signed_object.h"

struct wb_aspa_object {
    struct wb_signed_object object;
    uint32_t customer;
    struct wb_cursor providers; /* Read a copy of it with wb_aspa_next(). */
    size_t provider_count;      /* Unlimited here: the limit applies to the union for a customer. */
};

/* Also checks the customer against the object's own certificate. `*out` borrows from `bytes`. Call
 * wb_signed_object_release(&out->object) whatever the result. */
bool wb_aspa_parse(struct wb_cursor bytes, struct wb_aspa_object *out, struct wb_faults *faults);
/* Takes the next provider. They ascend, and AS0 stands only alone. False at the end. */
bool wb_aspa_next(struct wb_cursor *providers, uint32_t *out);
