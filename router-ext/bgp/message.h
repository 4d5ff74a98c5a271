/* The framing of BGP messages (RFC 4271 section 4.1), and the messages that are a few bytes long.
 */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum {
    WB_BGP_MARKER_SIZE = 16,
    WB_BGP_HEADER_SIZE = 19,
    WB_BGP_MAX_SIZE = 4096,
    WB_BGP_MAX_EXTENDED_SIZE = 65535, /* RFC 8654. */
    WB_BGP_SAFI_UNICAST = 1,
};

enum wb_bgp_type {
    WB_BGP_OPEN = 1,
    WB_BGP_UPDATE,
    WB_BGP_NOTIFICATION,
    WB_BGP_KEEPALIVE,
    WB_BGP_ROUTE_REFRESH,
};

/* A NOTIFICATION's error code in the high byte, and its subcode in the low one. */
enum wb_bgp_code {
    WB_BGP_NOT_SYNCHRONIZED = 0x101,
    WB_BGP_BAD_LENGTH = 0x102,
    WB_BGP_BAD_OPEN = 0x200,
    WB_BGP_BAD_ATTRIBUTE_LIST = 0x301,
    WB_BGP_BAD_OPTIONAL_ATTRIBUTE = 0x309,
    WB_BGP_BAD_NETWORK_FIELD = 0x30a,
    WB_BGP_HOLD_TIMER_EXPIRED = 0x400,
    WB_BGP_UNEXPECTED_MESSAGE = 0x500,
    WB_BGP_CEASE = 0x600,
    WB_BGP_DECONFIGURED = 0x603,
    WB_BGP_RECONFIGURED = 0x606,
    WB_BGP_COLLISION = 0x607,
    WB_BGP_OUT_OF_RESOURCES = 0x608,
};

/* The name of the error code, such as "Cease". */
const char *wb_bgp_code_name(unsigned code);

/* What is wrong with a message, and how to say so to its sender. */
struct wb_bgp_fault {
    enum wb_bgp_code code;
    struct wb_cursor data; /* Borrowed from the message. */
    struct wb_error error;
};

/* wb_fail() for a fault. */
#define wb_bgp_fail(fault, notify, ...)                                                            \
    ((fault)->code = (notify), (fault)->data = wb_cursor_of(NULL, 0),                              \
     wb_fail(&(fault)->error, __VA_ARGS__))

/* It borrows its bytes. */
struct wb_bgp_message {
    uint8_t type;
    struct wb_cursor whole, body;
};

enum wb_bgp_framing {
    WB_BGP_COMPLETE,
    WB_BGP_INCOMPLETE,
    WB_BGP_BROKEN,
};

/* Takes one message of at most `most` bytes from a stream. */
enum wb_bgp_framing wb_bgp_take_message(struct wb_cursor *in, size_t most,
                                        struct wb_bgp_message *out, struct wb_bgp_fault *fault);

/* Starts a message, and returns the offset that wb_bgp_end() needs to fill in its length. */
size_t wb_bgp_begin(struct wb_buffer *out, enum wb_bgp_type type);
void wb_bgp_end(struct wb_buffer *out, size_t start);

void wb_bgp_put_keepalive(struct wb_buffer *out);
/* Cuts `data` to what fits. */
void wb_bgp_put_notification(struct wb_buffer *out, enum wb_bgp_code code, struct wb_cursor data);

/* RFC 2918, with the subtypes of RFC 7313. */
struct wb_bgp_refresh {
    uint16_t family;
    uint8_t subtype, safi;
};

enum {
    WB_BGP_REFRESH_BEGIN = 1,
    WB_BGP_REFRESH_END = 2,
};

/* False for any body but the plain one of four bytes. */
bool wb_bgp_parse_refresh(struct wb_cursor body, struct wb_bgp_refresh *out);
