#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void wb_error_set(struct wb_error *err, const char *rule, const char *format, ...) {
    if (err == NULL)
        return;
    char cause[WB_CAUSE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    err->rule = rule;
    memcpy(err->cause, cause, sizeof cause);
}

const char *wb_error_text(const struct wb_error *err, char text[WB_ERROR_TEXT_SIZE]) {
    const char *object = err->object != NULL ? err->object : "";
    const char *rule = err->rule != NULL ? err->rule : "";

    /* The object is cut so that a long URI cannot push the cause out. */
    snprintf(text, WB_ERROR_TEXT_SIZE, "%.640s%s%.120s%s%s", object, *object ? ": " : "", rule,
             *rule ? ": " : "", err->cause);
    return text;
}
