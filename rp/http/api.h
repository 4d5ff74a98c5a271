/* The daemon's HTTP API, metrics and page (docs/monitoring.md), as a site for wb_http_protocol. */
#pragma once

#include "base/http/server.h"

struct wb_daemon;

/* Borrows `daemon`. Free the service that serves the site first. */
struct wb_http_site *wb_api_new(struct wb_daemon *daemon);
void wb_api_free(struct wb_http_site *site); /* Accepts NULL. */
