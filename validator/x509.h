/* What certificates, CRLs and signed objects have in common. As in der.h, a wb_x509_expect function
 * records a wrong value, and returns false only if reading cannot go on. */
#pragma once

#include "validator/cert.h"
#include "validator/der.h"

/* Splits a certificate or CRL, and gives the content of the part that is signed. */
bool wb_x509_expect_signed(struct wb_cursor bytes, struct wb_signed_part *out,
                           struct wb_cursor *fields, const struct wb_field *field,
                           struct wb_faults *faults);

enum wb_algorithm_use {
    WB_ALGORITHM_DIGEST,
    WB_ALGORITHM_SIGNATURE,
    WB_ALGORITHM_CMS_SIGNATURE, /* Also rsaEncryption. */
};

/* An AlgorithmIdentifier that RFC 7935 allows for this use. */
bool wb_x509_expect_algorithm(struct wb_cursor *in, enum wb_algorithm_use use,
                              const struct wb_field *field, struct wb_faults *faults);
/* A number of at most 20 bytes, which is positive, or also zero if `allow_zero`. */
bool wb_x509_expect_number(struct wb_cursor *in, bool allow_zero, struct wb_cursor *out,
                           const struct wb_field *field, struct wb_faults *faults);

enum wb_time_form {
    WB_TIME_BY_YEAR, /* UTCTime until 2049, then GeneralizedTime. */
    WB_TIME_BY_YEAR_OR_LAPSE,
    WB_TIME_GENERALIZED,
};

bool wb_x509_expect_time(struct wb_cursor *in, enum wb_time_form form, int64_t *out,
                         const struct wb_field *field, struct wb_faults *faults);
/* Whether `now` is within the period of a CRL or manifest, called `what`. */
bool wb_x509_check_current(int64_t this_update, int64_t next_update, int64_t now, const char *what,
                           const char *rule, struct wb_faults *faults);

struct wb_extension_kind {
    struct wb_cursor oid;
    struct wb_field field;
    bool critical;
};

struct wb_extension {
    bool present;
    struct wb_cursor value;
};

struct wb_extension_profile {
    const struct wb_extension_kind *kinds;
    size_t count;
    const char *rule;      /* Which an extension of any other kind breaks. */
    bool others_may_lapse; /* If they are not critical. */
};

/* Sorts a list of extensions into `found`, a zeroed slot for each kind. Checks for repeats,
 * strangers and wrong critical flags. */
bool wb_x509_expect_extensions(struct wb_cursor list, const struct wb_extension_profile *profile,
                               struct wb_extension *found, struct wb_faults *faults);
/* Gives the keyIdentifier of an authority key identifier, or nothing. */
struct wb_cursor wb_x509_parse_aki(struct wb_cursor value, struct wb_faults *faults);
