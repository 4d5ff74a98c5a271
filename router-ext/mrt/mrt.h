/* Reads the announced IPv4 and IPv6 routes, unicast and multicast, of an MRT file (RFC 6396, RFC
 * 8050) in order: TABLE_DUMP, TABLE_DUMP_V2, and BGP4MP with its ET and ADD-PATH forms. The file
 * may be compressed. Other records and address families, and withdrawals, are passed over. */
#pragma once

#include "base/prefix.h"

enum {
    WB_MRT_MAX_RECORD = 16 << 20
};

/* The cursors are borrowed until the next call. */
struct wb_mrt_route {
    struct wb_prefix prefix;
    uint32_t path_id; /* 0 without ADD-PATH. */
    /* 0 if the path ends in an AS_SET. The peer's AS if the route began there. */
    uint32_t origin;
    uint32_t peer_asn;
    uint32_t time;
    struct wb_cursor path;       /* As router-ext/bgp/path.h describes; AS4_PATH is merged. */
    struct wb_cursor attributes; /* As recorded. */
    bool four_byte_asns;         /* How `attributes` writes AS numbers. */
};

enum wb_mrt_step {
    WB_MRT_ROUTE,
    WB_MRT_END,
    WB_MRT_DAMAGED, /* A record or route is malformed. Reading can go on after it. */
    WB_MRT_FAILED,  /* The file is cut, unreadable or not MRT. Every later call gives the end. */
};

struct wb_mrt;

/* "-" is standard input. */
struct wb_mrt *wb_mrt_open(const char *path, struct wb_error *err);
/* Reads from memory, which must outlive the reader. */
struct wb_mrt *wb_mrt_open_bytes(struct wb_cursor bytes, struct wb_error *err);
/* An error's cause gives the record's offset in the uncompressed file. */
enum wb_mrt_step wb_mrt_next(struct wb_mrt *mrt, struct wb_mrt_route *route, struct wb_error *err);
void wb_mrt_close(struct wb_mrt *mrt); /* Accepts NULL. */
