libwaybill(3)

# NAME

libwaybill - RPKI route validation for BGP speakers

# SYNOPSIS

*#include <waybill.h>*

cc speaker.c $(pkg-config --cflags --libs waybill)

# DESCRIPTION

*wb_router_new*() connects to one or more relying parties. *wb_router_judge*()
gives a route's verdict, and *wb_router_attach*() the attribute to send with it.
A speaker with its own event loop calls *wb_router_judge_start*() and
*wb_router_attach_start*() instead, and *wb_router_process*() whenever
*wb_router_fd*() is readable. The callback _on_change_ names the routes to judge
again.

The header is the reference: it states each call's contract, ownership and
thread safety.

# SEE ALSO

*waybill*(1) and _/usr/share/doc/waybill/docs/library.md_, both in the package
waybill.
