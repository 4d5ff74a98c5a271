/* The PDUs of the RPKI-to-Router protocol: version 0 (RFC 6810), 1 (RFC 8210) and 2
 * (draft-ietf-sidrops-8210bis). */
#pragma once

#include "validator/payload.h"

enum {
    WB_RTR_HIGHEST_VERSION = 2,
    WB_RTR_HEADER_SIZE = 8,
    WB_RTR_MAX_PDU_SIZE = 65535,
};

enum wb_rtr_type {
    WB_RTR_SERIAL_NOTIFY = 0,
    WB_RTR_SERIAL_QUERY = 1,
    WB_RTR_RESET_QUERY = 2,
    WB_RTR_CACHE_RESPONSE = 3,
    WB_RTR_IPV4_PREFIX = 4,
    WB_RTR_IPV6_PREFIX = 6,
    WB_RTR_END_OF_DATA = 7,
    WB_RTR_CACHE_RESET = 8,
    WB_RTR_ROUTER_KEY = 9,
    WB_RTR_ERROR_REPORT = 10,
    WB_RTR_ASPA = 11,
};

enum wb_rtr_error_code {
    WB_RTR_CORRUPT_DATA = 0,
    WB_RTR_NO_DATA = 2,
    WB_RTR_INVALID_REQUEST = 3,
    WB_RTR_UNSUPPORTED_VERSION = 4,
    WB_RTR_UNSUPPORTED_TYPE = 5,
    WB_RTR_UNEXPECTED_VERSION = 8, /* From version 1. */
    WB_RTR_CACHE_RESTART = 12,     /* From version 2. */
};

struct wb_rtr_header {
    uint8_t version, type;
    uint16_t field; /* A session ID, an error code, or flags. */
    uint32_t size;  /* Of the whole PDU. */
};

/* The content of an Error Report, borrowed from its bytes. */
struct wb_rtr_report {
    struct wb_cursor pdu, text;
};

bool wb_rtr_take_header(struct wb_cursor *in, struct wb_rtr_header *out);
/* `body` is what follows the header. */
bool wb_rtr_parse_report(struct wb_cursor body, struct wb_rtr_report *out, struct wb_error *err);
/* Whether the version has PDUs of this type. */
bool wb_rtr_type_exists(unsigned version, unsigned type);
const char *wb_rtr_error_name(unsigned code);

void wb_rtr_put_header(struct wb_buffer *out, struct wb_rtr_header header);
void wb_rtr_put_report(struct wb_buffer *out, uint8_t version, enum wb_rtr_error_code code,
                       struct wb_rtr_report report);
