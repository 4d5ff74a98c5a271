/* The kinds of file in a repository. */
#pragma once

#include "base/cursor.h"

enum wb_object_type {
    WB_TYPE_UNKNOWN,
    WB_TYPE_CERT,
    WB_TYPE_CRL,
    WB_TYPE_MANIFEST,
    WB_TYPE_ROA,
    WB_TYPE_ASPA,
    WB_TYPE_TAK,
    WB_TYPE_GHOSTBUSTERS,
};

/* By the file name's extension, which must be in lower case (RFC 9286 section 4.2.2). */
enum wb_object_type wb_object_type_of_name(struct wb_cursor name);
/* By the outline of the bytes, which need not be valid. */
enum wb_object_type wb_object_type_of_content(struct wb_cursor bytes);
/* "certificate", "crl", "manifest", "roa", "aspa", "tak", "ghostbusters" or "unknown". */
const char *wb_object_type_name(enum wb_object_type type);
/* The type that a CMS content type, the content of an OBJECT IDENTIFIER, stands for. */
enum wb_object_type wb_object_type_of_oid(struct wb_cursor oid);
/* The rule that gives a signed object its content type. */
const char *wb_object_type_rule(enum wb_object_type type);
