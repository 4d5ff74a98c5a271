/* libwaybill: RPKI route origin and path validation for BGP speakers.
 *
 * Threads. Use a router from one thread at a time; different routers are independent. Its work
 * and its callbacks run inside wb_router_process() and the blocking calls, on the caller's thread.
 * A callback may call anything here but those and wb_router_configure() and wb_router_free().
 * The library's own threads block all signals. It never exits, prints or installs a signal
 * handler, and raises no SIGPIPE. A router does not survive fork().
 *
 * Ownership. The library copies what it needs from its arguments. It owns all that it hands out,
 * which lasts until the callback returns or, from a call, until the next call on that router.
 *
 * Growth. Set `size` in the structs that you fill, and zero what you do not use: zero is always
 * the default. The library's own structs may gain fields at their ends, and its enums values.
 * Structs that lie inside others never grow. */
#ifndef WAYBILL_H
#define WAYBILL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WB_API __attribute__((visibility("default")))

#define WB_NO_EXPIRY INT64_MAX

enum {
    WB_MESSAGE_SIZE = 512,
    /* The attribute is optional and transitive. RFC 2042 reserves this type for development. */
    WB_DEFAULT_ATTRIBUTE_TYPE = 255,
    /* Keep all of an UPDATE's attributes within this many bytes: some speakers lose larger ones. */
    WB_ATTRIBUTES_BUDGET = 2900,
};

struct wb_router;

/* Routes */

/* `family` is IANA's number: 1 for IPv4, 2 for IPv6. Bits past `length` are ignored. */
struct wb_ip_prefix {
    uint8_t family;
    uint8_t address[16];
    uint8_t length;
};

/* What the neighbour that sent a route is to us. */
enum wb_role {
    WB_ROLE_NONE, /* Do not verify the path. */
    WB_ROLE_CUSTOMER,
    WB_ROLE_PEER,
    WB_ROLE_PROVIDER,
    WB_ROLE_ROUTE_SERVER,
    WB_ROLE_ROUTE_SERVER_CLIENT,
};

struct wb_route {
    size_t size; /* sizeof(struct wb_route) */
    struct wb_ip_prefix prefix;
    uint32_t origin; /* 0 if the path ends in an AS_SET. */
    /* The value of the attribute that came with the route, if any. Any bytes are safe. */
    const uint8_t *attribute;
    size_t attribute_size;

    /* For ASPA verification, which needs a query server in every mode. */
    enum wb_role role;
    uint32_t neighbor_as; /* Unless 0, the path must start with it. A route server's need not. */
    const uint32_t *path; /* As in AS_PATH: neighbour first, prepends or not, no confederations. */
    size_t path_length;
    bool path_has_set;
    uint8_t reserved[7]; /* Zero. A new field must start past what an older caller leaves unset. */
};

/* Verdicts */

/* RFC 6811. The first three have the values of RFC 8097. */
enum wb_origin_state {
    WB_ORIGIN_VALID,
    WB_ORIGIN_NOT_FOUND,
    WB_ORIGIN_INVALID,
    WB_ORIGIN_UNVERIFIED, /* No RP answered. */
};

enum wb_path_state {
    WB_PATH_UNCHECKED, /* No role was given. */
    WB_PATH_VALID,
    WB_PATH_UNKNOWN,
    WB_PATH_INVALID,
    WB_PATH_UNVERIFIED, /* No RP answered. */
};

enum wb_basis {
    WB_BASIS_NONE,
    WB_BASIS_TABLE,          /* The table synced over RTR. */
    WB_BASIS_ATTACHMENT,     /* The attached ROA, verified with a key from the RP. */
    WB_BASIS_QUERY,          /* The covering VRPs, from the RP. */
    WB_BASIS_ATTACHED_PROOF, /* A scheme's evidence that came with the route. */
    WB_BASIS_QUERIED_PROOF,  /* The same, from a query server. */
};

enum wb_reason {
    WB_REASON_MATCHED,      /* valid */
    WB_REASON_UNCOVERED,    /* not-found */
    WB_REASON_WRONG_ORIGIN, /* invalid */
    WB_REASON_TOO_LONG,     /* invalid: the origin is right, but not the length */
    WB_REASON_NO_ANSWER,    /* unverified: see `cause` */
};

/* What became of the attribute. Whatever is not USED leaves the verdict to a query or the table. */
enum wb_evidence {
    WB_EVIDENCE_ABSENT,
    WB_EVIDENCE_USED,
    WB_EVIDENCE_IGNORED,       /* The mode, or an RP without signed ROAs, has no use for it. */
    WB_EVIDENCE_MALFORMED,     /* Damaged, or another protocol's attribute. */
    WB_EVIDENCE_UNKNOWN_ROA,   /* Not valid at the RP now: altered, revoked, expired or forged. */
    WB_EVIDENCE_BAD_SIGNATURE, /* The RP's key does not verify it. */
    WB_EVIDENCE_MISMATCH,      /* A good ROA that does not allow this route. */
    WB_EVIDENCE_REFUSED,       /* A proof that is damaged, expired, or under an unknown key. */
    WB_EVIDENCE_SUPERSEDED,    /* A proof under an older root than the newest seen. */
};

/* A verdict holds until `expires` has passed or on_change names the route. Then judge the route
 * again, and let the new verdict replace the old, even if it is "unverified". */
struct wb_verdict {
    enum wb_origin_state origin;
    enum wb_reason reason;
    enum wb_basis basis;
    enum wb_evidence evidence;
    bool cached;
    /* The VRP that matched, or the nearest miss. Its family is 0 if there is none. */
    struct wb_ip_prefix vrp_prefix;
    uint8_t vrp_max_length;
    uint32_t vrp_asn;
    enum wb_path_state path;
    /* For an invalid path, a hop that the customer's ASPA denies. Both 0 if the path is empty,
     * holds an AS_SET or does not start with the neighbour. */
    uint32_t path_customer, path_provider;
    /* Seconds since 1970. WB_NO_EXPIRY if what it rests on has no date, as over RTR. */
    int64_t expires;
    const char *cause; /* Why the origin or path is unverified; else "". */
};

/* "valid", "not-found", "invalid" or "unverified". */
WB_API const char *wb_origin_state_name(enum wb_origin_state state);
/* Writes why the route has its verdict, as one line for a log, and returns `text`. */
WB_API const char *wb_verdict_explain(const struct wb_verdict *verdict, char text[WB_MESSAGE_SIZE]);

/* Attachments */

enum wb_attachment_form {
    WB_ATTACHMENT_NO_ROA,    /* The RP has none for the route, or not even its hash fits. */
    WB_ATTACHMENT_NO_ANSWER, /* No RP answered in time. */
    WB_ATTACHMENT_WHOLE,
    WB_ATTACHMENT_BY_HASH,
};

struct wb_attachment {
    enum wb_attachment_form form;
    /* Routes with the same hash, budget and received attribute get the same value, and can share
     * an UPDATE, unless a scheme is on. All zero without a ROA. */
    uint8_t roa_hash[32];
    const uint8_t *value; /* Of the attribute, without its flags, type and length. */
    size_t value_size;    /* 0: send no attribute. */
};

/* Settings */

enum wb_mode {
    WB_MODE_RTR,
    WB_MODE_ATTACH,
    WB_MODE_QUERY,
    WB_MODE_AUTO,
};

/* The routes to judge again. */
struct wb_change {
    bool all;
    const struct wb_ip_prefix *prefixes; /* Routes equal to or inside one of these. Sorted. */
    size_t prefix_count;
    const uint32_t *path_ases; /* Routes judged with a role whose path has one of these. Sorted. */
    size_t path_as_count;
};

enum wb_event_kind {
    WB_EVENT_RP_UP,       /* An RP is now the one in use. */
    WB_EVENT_RP_DOWN,     /* One failed or has no data. Told again only if the cause changes. */
    WB_EVENT_NO_ROAS,     /* The RP has no signed ROAs, so attach mode acts as query mode. */
    WB_EVENT_MISSED_PUSH, /* The cache was dropped, and all routes are to be judged again. */
    WB_EVENT_EXPIRED,     /* No RP has answered for so long that earlier verdicts have lapsed. */
    WB_EVENT_SWITCH,      /* Verdicts now come by another mode. The text gives the figures. */
};

struct wb_event {
    enum wb_event_kind kind;
    bool is_warning;
    const char *text; /* One line for a log, in printable ASCII. */
};

struct wb_router_config {
    size_t size; /* sizeof(struct wb_router_config) */
    enum wb_mode mode;
    /* "host:port" or "[v6]:port", the preferred RP first. Mode rtr needs an RTR server, attach and
     * query need a query server, and auto needs both, on the same RPs. */
    const char *const *rtr_servers;
    size_t rtr_server_count;
    const char *const *query_servers;
    size_t query_server_count;

    bool rtr_tls, query_tls;
    const char *tls_ca_file;                  /* Default: the system's store. */
    const char *tls_cert_file, *tls_key_file; /* For servers that ask for a certificate. */

    bool no_cache;
    uint32_t cache_ttl;         /* Seconds; default 60. */
    uint32_t cache_size;        /* Entries; default 16,384. */
    uint32_t timeout_ms;        /* How long an RP may keep us waiting; default 5,000. */
    uint32_t attach_timeout_ms; /* How long a route waits for its ROA; default 1,000. */
    uint32_t hold_time;         /* Seconds that verdicts outlast every RP; default 7,200. */
    uint32_t auto_period;       /* Seconds over which auto spreads a table load; default 3,600. */

    /* Either may be NULL. on_change comes after every verdict that it makes stale. */
    void (*on_change)(void *user, const struct wb_change *change);
    void (*on_event)(void *user, const struct wb_event *event);
    void *user;

    /* Experimental. With "proof" and the files of RPs' public keys, routes are sent with proofs,
     * and a query server's word on an origin counts only with one. A library that was built
     * without the scheme refuses these settings. */
    const char *scheme;
    const char *const *scheme_keys;
    size_t scheme_key_count;
};

/* Does not wait: it connects as it runs. On failure returns NULL, with the cause in `error`, which
 * may be NULL here and below. */
WB_API struct wb_router *wb_router_new(const struct wb_router_config *config,
                                       char error[WB_MESSAGE_SIZE]);
/* Replaces all settings, and keeps connections to RPs that stay. A failure changes nothing. */
WB_API bool wb_router_configure(struct wb_router *router, const struct wb_router_config *config,
                                char error[WB_MESSAGE_SIZE]);
/* The old mode goes on until the new one is ready. False if the mode lacks its servers. */
WB_API bool wb_router_set_mode(struct wb_router *router, enum wb_mode mode);
/* Drops pending requests without their callbacks. Accepts NULL. */
WB_API void wb_router_free(struct wb_router *router);

/* Blocking calls. NULL means a malformed route or a call from a callback. */

WB_API const struct wb_verdict *wb_router_judge(struct wb_router *router,
                                                const struct wb_route *route);
/* The attribute to send with a route, in at most `budget` bytes. Records of other kinds in the
 * route's received attribute are carried on. It needs a query server in every mode. */
WB_API const struct wb_attachment *wb_router_attach(struct wb_router *router,
                                                    const struct wb_route *route, size_t budget);

/* Non-blocking calls. Requests are sent in batches, and may finish in any order. */

enum wb_progress_state {
    WB_DONE,    /* The result is in `*out`, and the callback will not be called. */
    WB_PENDING, /* The callback will be called once, in bounded time, even if no RP answers. */
    WB_BUSY,    /* Too much is pending. Try again after wb_router_process(). */
    WB_REFUSED, /* The route is malformed. */
};

typedef void wb_verdict_fn(void *user, const struct wb_verdict *verdict);
typedef void wb_attachment_fn(void *user, const struct wb_attachment *attachment);

WB_API enum wb_progress_state wb_router_judge_start(struct wb_router *router,
                                                    const struct wb_route *route,
                                                    const struct wb_verdict **out,
                                                    wb_verdict_fn *callback, void *user);
WB_API enum wb_progress_state wb_router_attach_start(struct wb_router *router,
                                                     const struct wb_route *route, size_t budget,
                                                     const struct wb_attachment **out,
                                                     wb_attachment_fn *callback, void *user);
/* Silences every pending request with this `user`. It looks through all that are pending. */
WB_API void wb_router_cancel(struct wb_router *router, const void *user);

/* One descriptor for the router's life. Call wb_router_process() whenever it is readable (level
 * triggered), also when nothing is pending: it carries pushes and timers too. */
WB_API int wb_router_fd(const struct wb_router *router);
/* Does a bounded amount of work, and never waits. */
WB_API void wb_router_process(struct wb_router *router);

/* Signed paths: experimental (docs/signed-paths.md) */

enum wb_signed_state {
    WB_SIGNED_UNCHECKED, /* An RP has been asked for keys. Try again after wb_router_process(). */
    WB_SIGNED_VERIFIED,
    WB_SIGNED_FAILED,
    WB_SIGNED_UNSIGNED, /* It has no evidence, or no RP gives the keys to check it with. */
};

struct wb_signed_path {
    enum wb_signed_state state;
    int64_t expires;      /* Verify again once it has passed, and sign afresh before. */
    const char *cause;    /* Why it is failed or unsigned; else "". */
    const uint8_t *value; /* From signing: the value of the attribute to send. */
    size_t value_size;
};

/* A scheme and its keys, for one thread at a time. A result lasts until the next call on them.
 * Either file may be NULL. */
struct wb_path_keys;
WB_API struct wb_path_keys *wb_path_keys_new(const char *scheme, const char *key_file,
                                             const char *parameters_file,
                                             char error[WB_MESSAGE_SIZE]);
WB_API void wb_path_keys_free(struct wb_path_keys *keys); /* Accepts NULL. */

/* Checks the route's attribute against its prefix, `neighbor_as` and path, prepends included. It
 * never waits. Verify again when on_change names an AS of the path. NULL means a malformed route.
 */
WB_API const struct wb_signed_path *wb_router_verify_path(struct wb_router *router,
                                                          struct wb_path_keys *keys,
                                                          const struct wb_route *route,
                                                          uint32_t own_as);
/* Signs a route for one neighbour, in at most `budget` bytes. Its path is as it will be sent, and
 * its attribute as it came: one that you have verified. The state is VERIFIED or UNSIGNED. */
WB_API const struct wb_signed_path *wb_path_sign(struct wb_path_keys *keys,
                                                 const struct wb_route *route, uint32_t neighbor_as,
                                                 int64_t expires, size_t budget);

/* Figures, counted from the router's start */

enum wb_stage {
    WB_STAGE_SYNC,      /* t1: loading and updating the table; counts records */
    WB_STAGE_LOOKUP,    /* t2: finding the covering VRPs in the table */
    WB_STAGE_COMPARE,   /* t3: comparing origin and length with VRPs */
    WB_STAGE_REQUEST,   /* t4: writing and sending requests */
    WB_STAGE_REPLY,     /* t5: waiting for answers; waits that overlap count once */
    WB_STAGE_SIGNATURE, /* t6: decoding a ROA, importing its key and verifying */
    WB_STAGE_COUNT,
};

enum {
    WB_MAX_STAGES = 16 /* Room for later ones. */
};

/* The count is exact. In a burst, the time of t2 to t4 is scaled up from a sample. */
struct wb_stage_figures {
    uint64_t count, nanoseconds;
};

struct wb_router_stats {
    enum wb_mode mode;        /* As set. */
    enum wb_mode active_mode; /* What gives verdicts now; never auto. */
    bool ready;               /* It can give them. */
    const char *rtr_server;   /* The one in use, or NULL. */
    const char *query_server; /* The one in use, or NULL. */
    uint64_t vrp_count;       /* m */
    double rate;              /* n: routes judged a second, smoothed */
    double crossover;         /* The n above which rtr is cheaper; infinite if it never is. */
    struct wb_stage_figures stages[WB_MAX_STAGES];
    uint64_t valid, not_found, invalid, unverified, invalid_paths;
    uint64_t attachments_used, attachments_unusable;
    uint64_t attached_whole, attached_by_hash, attached_nothing;
    uint64_t cache_hits, cache_misses, cache_entries, cache_bytes;
    uint64_t round_trips, query_bytes_sent, query_bytes_received;
    uint64_t rtr_bytes_sent, rtr_bytes_received;
    uint64_t pushes, missed_pushes, rp_failures, switches;
    uint64_t pending;
};

WB_API const struct wb_router_stats *wb_router_stats(struct wb_router *router);

#ifdef __cplusplus
}
#endif

#endif
