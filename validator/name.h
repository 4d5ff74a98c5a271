/* Issuer and subject names (RFC 6487 sections 4.4 and 4.5). A name is the content of its
 * SEQUENCE. */
#pragma once

#include "base/buffer.h"
#include "validator/der.h"

/* One commonName and at most one serialNumber, as PrintableStrings unless `allow_utf8`. */
void wb_name_check(struct wb_cursor name, bool allow_utf8, const struct wb_field *field,
                   struct wb_faults *faults);
/* RFC 5280 section 7.1, for ASCII: string type, letter case and spare spaces do not count. */
bool wb_name_equal(struct wb_cursor a, struct wb_cursor b);

/* Writes "CN=x, serialNumber=y". The values are the issuer's own bytes. */
void wb_put_name(struct wb_buffer *out, struct wb_cursor name);
