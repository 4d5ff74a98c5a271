/* Checks the PDUs that an RTR cache sends (RFC 6810, RFC 8210), before rtrlib sees them. */
#pragma once

#include "base/buffer.h"
#include "validator/payload.h"

enum wb_pdu_type {
    WB_PDU_SERIAL_NOTIFY = 0,
    WB_PDU_CACHE_RESPONSE = 3,
    WB_PDU_IPV4_PREFIX = 4,
    WB_PDU_IPV6_PREFIX = 6,
    WB_PDU_END_OF_DATA = 7,
    WB_PDU_CACHE_RESET = 8,
    WB_PDU_ROUTER_KEY = 9,
    WB_PDU_ERROR_REPORT = 10,
};

enum {
    WB_MAX_PDU_SIZE = 65535
};

/* It borrows from the input. */
struct wb_pdu {
    struct wb_cursor bytes;
    uint8_t version, type;
    uint16_t session; /* An Error Report's code. */
    struct wb_vrp vrp;
    bool announced;
    uint32_t refresh, expire; /* Of End of Data: the cache's if in range, else the defaults. */
    struct wb_cursor text;    /* Of an Error Report. */
};

enum wb_pdu_result {
    WB_PDU_WHOLE,
    WB_PDU_PARTIAL,
    WB_PDU_BAD,
};

/* Moves `in` past the PDU only if it is whole and good. */
enum wb_pdu_result wb_take_pdu(struct wb_cursor *in, struct wb_pdu *out, struct wb_error *err);
/* Writes an Error Report of code 0 that quotes `about`. */
void wb_put_corrupt_data_report(struct wb_buffer *out, const struct wb_pdu *about,
                                const char *text);
