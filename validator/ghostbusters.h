/* Ghostbusters records: whom to contact about a CA (RFC 6493). */
#pragma once

#include "validator/signed_object.h"

/* The content is the vCard. `*out` borrows from `bytes`. Release it whatever the result. */
bool wb_ghostbusters_parse(struct wb_cursor bytes, struct wb_signed_object *out,
                           struct wb_faults *faults);
