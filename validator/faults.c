#include "validator/faults.h"

#include <stdarg.h>
#include <stdio.h>

static void WB_PRINTF(4, 0) add(struct wb_faults *faults, const char *rule, const char *remark,
                                const char *format, va_list arguments) {
    size_t index = faults->count++;
    if (faults->kept == NULL || index >= faults->capacity)
        return;
    char cause[WB_CAUSE_SIZE];
    vsnprintf(cause, sizeof cause, format, arguments);
    if (faults->scope != NULL)
        wb_error_set(&faults->kept[index], rule, "%s: %s%s", faults->scope, cause, remark);
    else
        wb_error_set(&faults->kept[index], rule, "%s%s", cause, remark);
}

void wb_faults_add(struct wb_faults *faults, const char *rule, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add(faults, rule, "", format, arguments);
    va_end(arguments);
}

void wb_lapse(struct wb_faults *faults, const char *rule, const char *format, ...) {
    if (!faults->strict)
        return;
    va_list arguments;
    va_start(arguments, format);
    add(faults, rule, " (tolerated in a repository)", format, arguments);
    va_end(arguments);
}
