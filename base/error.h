/* A failure as a value. It is logged once, by whoever acts on it, as "object: rule: cause". */
#pragma once

#include "base/util.h"

#include <stdbool.h>

enum {
    WB_CAUSE_SIZE = 256,
    WB_ERROR_TEXT_SIZE = 1024,
};

struct wb_error {
    const char *object; /* Borrowed, set by the caller: a URI, a file or a peer. May be NULL. */
    const char *rule;   /* Static text, such as "RFC 8210 section 5.11". May be NULL. */
    char cause[WB_CAUSE_SIZE];
};

/* Sets the rule and formats the cause, which may quote the old cause. `err` may be NULL. */
void wb_error_set(struct wb_error *err, const char *rule, const char *format, ...) WB_PRINTF(3, 4);

static inline bool wb_false(void) {
    return false;
}

/* wb_fail(err, rule, format, ...) is wb_error_set() as an expression that is always false. */
#define wb_fail(...) (wb_error_set(__VA_ARGS__), wb_false())

/* Writes "object: rule: cause", without the parts that are missing, and returns `text`. */
const char *wb_error_text(const struct wb_error *err, char text[WB_ERROR_TEXT_SIZE]);
