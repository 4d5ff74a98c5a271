/* Issuer and subject names (RFC 6487 sections 4.4 and 4.5). A name is the content of its
 * SEQUENCE. */
#pragma once

#include "validator/der.h"

/* One commonName and at most one serialNumber, as PrintableStrings unless `allow_utf8`. */
void wb_name_check(struct wb_cursor name, bool allow_utf8, const struct wb_field *field,
                   struct wb_faults *faults);
/* RFC 5280 section 7.1, for ASCII: string type, letter case and spare spaces do not count. */
bool wb_name_equal(struct wb_cursor a, struct wb_cursor b);

enum {
    WB_NAME_TEXT_SIZE = 160
};

/* Writes "CN=x, serialNumber=y", cut to fit. The values are the issuer's own bytes. */
const char *wb_name_text(struct wb_cursor name, char text[WB_NAME_TEXT_SIZE]);
