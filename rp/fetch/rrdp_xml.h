/* A streaming reader of RRDP's three kinds of file (RFC 8182 section 3.5). It takes no DTD, so no
 * entities, and touches no file or network. */
#pragma once

#include "base/digest.h"
#include "base/error.h"

enum {
    WB_RRDP_SESSION_SIZE = 65
};

enum wb_rrdp_file {
    WB_RRDP_NOTIFICATION,
    WB_RRDP_SNAPSHOT,
    WB_RRDP_DELTA,
};

struct wb_rrdp_version {
    char session[WB_RRDP_SESSION_SIZE]; /* In lower case. */
    uint64_t serial;
};

/* A child of the root. All is borrowed for the call. */
struct wb_rrdp_element {
    enum {
        WB_RRDP_SNAPSHOT_LINK,
        WB_RRDP_DELTA_LINK,
        WB_RRDP_PUBLISH,
        WB_RRDP_WITHDRAW,
    } kind;
    struct wb_cursor uri; /* Not checked. */
    const uint8_t *hash;  /* NULL if a publish has none. */
    uint64_t serial;      /* Of a delta link. */
    struct wb_cursor content;
    bool too_large; /* The content passed the limit, and is left out. */
};

/* Either callback stops the parse by returning false. */
struct wb_rrdp_handler {
    bool (*root)(const struct wb_rrdp_version *version, void *user, struct wb_error *err);
    bool (*element)(const struct wb_rrdp_element *element, void *user, struct wb_error *err);
    void *user;
};

struct wb_rrdp_parser;
struct wb_rrdp_parser *wb_rrdp_parser_new(enum wb_rrdp_file file, size_t max_object_size,
                                          struct wb_rrdp_handler handler);
bool wb_rrdp_parser_add(struct wb_rrdp_parser *parser, struct wb_cursor piece,
                        struct wb_error *err);
bool wb_rrdp_parser_finish(struct wb_rrdp_parser *parser, struct wb_error *err);
void wb_rrdp_parser_free(struct wb_rrdp_parser *parser);
