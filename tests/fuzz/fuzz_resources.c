/* The RFC 3779 extensions on their own, with one property: a valid list covers itself. */
#include "validator/claims.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    for (int is_ip = 0; is_ip < 2; is_ip++) {
        struct wb_claim claims[WB_RESOURCE_KINDS] = {0};
        struct wb_faults faults = {0};
        struct wb_resources held;
        (is_ip ? wb_claims_parse_ip : wb_claims_parse_as)(wb_cursor_of(data, size), claims,
                                                          &faults);
        if (!wb_resources_resolve(claims, NULL, &held))
            continue;
        if (faults.count == 0 && !wb_resources_check_claims(&held, claims, &faults))
            abort();
        wb_resources_free(&held);
    }
    return 0;
}
