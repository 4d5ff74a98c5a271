/* The parts of the certificate parser that cert.c calls. */
#pragma once

#include "validator/x509.h"

/* Reads the list of extensions, settles `cert->role` among `roles`, and checks them for it. */
void wb_cert_parse_extensions(struct wb_cursor list, unsigned roles, struct wb_cert *cert,
                              struct wb_faults *faults);

/* The extensions that hold URIs. `value` is the content of the extension's OCTET STRING. */
void wb_cert_parse_crl_points(struct wb_cursor value, const struct wb_field *field,
                              struct wb_cert *cert, struct wb_faults *faults);
void wb_cert_parse_authority_access(struct wb_cursor value, const struct wb_field *field,
                                    struct wb_cert *cert, struct wb_faults *faults);
void wb_cert_parse_subject_access(struct wb_cursor value, const struct wb_field *field,
                                  struct wb_cert *cert, struct wb_faults *faults);
