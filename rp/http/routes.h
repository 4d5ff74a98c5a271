/* The routes that a request asks about. As in Routinator, a prefix may have host bits set. */
#pragma once

#include "base/alloc.h"
#include "base/http/server.h"
#include "base/rows.h"

struct wb_asked_routes {
    WB_ARRAY(struct wb_route_row) list;
};

/* From "ASN/PREFIX" in the path, or else from the arguments "asn" and "prefix". */
bool wb_route_from_request(const struct wb_http_request *request, struct wb_route_row *route,
                           struct wb_error *err);
/* From {"routes": [{"asn": ..., "prefix": ...}, ...]}. The caller frees the list either way. */
bool wb_routes_from_json(struct wb_cursor body, struct wb_asked_routes *routes,
                         struct wb_error *err);
