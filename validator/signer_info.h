/* The part of the signed object parser that reads the SignerInfo (RFC 6488 section 2.1.6). */
#pragma once

#include "validator/signed_object.h"

/* `fields` is its content. The object's certificate and content have been read, where they could
 * be, and `content_type` is its eContentType. */
void wb_signer_info_parse(struct wb_cursor fields, struct wb_cursor content_type,
                          struct wb_signed_object *object, struct wb_faults *faults);
