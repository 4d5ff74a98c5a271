/* What an RTR cache says to a router. No impossible record may get through to rtrlib. */
#include "router-ext/lib/rtr_pdu.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_cursor in = wb_cursor_of(data, size);
    struct wb_error err = {0};
    struct wb_pdu pdu;

    while (wb_take_pdu(&in, &pdu, &err) == WB_PDU_WHOLE)
        if ((pdu.type == WB_PDU_IPV4_PREFIX || pdu.type == WB_PDU_IPV6_PREFIX) &&
            (!wb_prefix_is_canonical(&pdu.vrp.prefix) ||
             pdu.vrp.max_length < pdu.vrp.prefix.length))
            abort();
    return 0;
}
