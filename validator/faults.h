/* The rules that an object breaks. Every check in validator/ goes on after a fault for as long as
 * the bytes can be read, and returns whether it added none. Only the first `capacity` faults are
 * formatted, so a caller that wants one pays for one. */
#pragma once

#include "base/error.h"

#include <stddef.h>

struct wb_faults {
    struct wb_error *kept; /* Their `object` is left as the caller set it. May be NULL. */
    size_t capacity;
    size_t count;      /* All that were found, which may be more than were kept. */
    bool strict;       /* Whether a lapse counts as a fault. */
    const char *scope; /* The part being checked, put before each cause. May be NULL. */
};

/* Keeps the first fault in `err`: `wb_crl_parse(bytes, &crl, WB_FIRST_FAULT(&err))`. */
#define WB_FIRST_FAULT(err) (&(struct wb_faults){.kept = (err), .capacity = 1})

void wb_faults_add(struct wb_faults *faults, const char *rule, const char *format, ...)
    WB_PRINTF(3, 4) __attribute__((cold));

/* wb_fault(faults, rule, format, ...) is wb_faults_add() as an expression that is always false. */
#define wb_fault(...) (wb_faults_add(__VA_ARGS__), wb_false())

/* A lapse breaks a rule without making the object ambiguous, and is of a kind that other relying
 * parties accept. Refusing it would drop routes that the rest of the Internet holds valid. */
void wb_lapse(struct wb_faults *faults, const char *rule, const char *format, ...) WB_PRINTF(3, 4);

/* Either wb_faults_add() or wb_lapse(). */
typedef void wb_fault_recorder(struct wb_faults *faults, const char *rule, const char *format, ...)
    WB_PRINTF(3, 4);
