/* One direction of an established session.
 *
 * Each message becomes a job in a queue. The RP is asked about many jobs' routes at once and
 * answers in any order, but jobs leave strictly in turn. So the announcements and withdrawals of a
 * prefix keep their order, and End-of-RIB follows the routes before it. What to ask, and what to
 * make of the answers, is up to the lane's kind: see inbound.h and outbound.h. */
#pragma once

#include "base/fifo.h"
#include "router-ext/relay/bundle.h"
#include "router-ext/relay/rib.h"
#include "router-ext/relay/session.h"

/* A lane that holds more takes no more messages, and one with more unsent finishes no jobs. */
enum {
    WB_LANE_MAX_ROUTES = 8192,
    WB_LANE_MAX_BYTES = 4 << 20,
    WB_LANE_MAX_UNSENT = 256 << 10,
};

/* One route of a job. */
struct wb_entry {
    struct wb_job *job;
    struct wb_bundle *bundle;  /* Held. NULL for a withdrawal, which needs no answer. */
    struct wb_path_task *task; /* If the lane has `paths`. */
    struct wb_bgp_nlri name;
    uint32_t group; /* Entries of one group and bundle can share an UPDATE. */
    bool pending;
    /* Inbound alone: the answer, and whether the route was invalid before it. */
    bool was_invalid;
    bool is_proved; /* As in struct wb_rib_route. */
    uint8_t origin_state, path_state, reason;
    uint32_t expires;
};

struct wb_job {
    struct wb_job *next;
    struct wb_lane *lane;
    uint8_t type;               /* Of the message; 0 if the routes are being judged again. */
    struct wb_buffer messages;  /* To be sent as they are, ahead of the routes. */
    struct wb_buffer attribute; /* The value of ours, as it came with the routes. */
    WB_ARRAY(struct wb_job_attachment *) attachments; /* Outbound alone. Freed with the job. */
    uint64_t generation;                              /* The lane's, when the job was queued. */
    size_t size, count, started, asked, pending;
    struct wb_entry entries[];
};

struct wb_lane_kind {
    enum wb_side sender;
    bool tracks_withdrawals;
    /* Whether announced routes need asking about just now. */
    bool (*asks)(const struct wb_lane *lane);
    /* Starts a request for an entry. A pending one ends with wb_entry_answered(). */
    enum wb_progress_state (*ask)(struct wb_entry *entry);
    /* Sends what is due of a job that has all its answers. */
    void (*finish)(struct wb_job *job);
};

struct wb_lane {
    const struct wb_lane_kind *kind;
    struct wb_session *session;
    struct wb_router *router;
    struct wb_paths *paths; /* NULL unless it verifies or signs paths. */
    uint32_t sender_asn, receiver_asn;
    bool enhanced_refresh; /* Both ends have RFC 7313. */
    struct wb_bgp_dialect dialect;
    struct wb_buffer *out; /* What the receiver has yet to be sent. */

    struct wb_bundles bundles;
    struct wb_fifo job_memory;
    struct wb_job *first, *last, *starting, *asking;
    size_t route_count, size;
    size_t due_count;    /* Those of its routes that are being judged again. */
    uint64_t generation; /* Counts changes of the RP's data. */
    size_t chore_count;
    uint32_t next_review;        /* No bundle's or route's comes before; 0 if there is none. */
    struct wb_rib signed_routes; /* Outbound alone: what it has to sign afresh in time. */
    struct wb_bgp_packer packer;
    struct wb_buffer attributes, path; /* Scratch space. */
    WB_ARRAY(uint32_t) asns;
};

/* Set the fields down to `out`, zero the rest, then call this. */
void wb_lane_start(struct wb_lane *lane);
void wb_lane_free(struct wb_lane *lane);

bool wb_lane_has_room(const struct wb_lane *lane);
/* Queues a message. False if it is so malformed that the session must end. */
bool wb_lane_push(struct wb_lane *lane, const struct wb_bgp_message *message,
                  struct wb_bgp_fault *fault);
/* Asks what it can, and finishes jobs that are ready. True if it did, and more may be. */
bool wb_lane_advance(struct wb_lane *lane);

/* For the kinds of lane. Queue each new job before making the next. */
struct wb_job *wb_job_new(struct wb_lane *lane, size_t most_entries);
struct wb_entry *wb_job_add(struct wb_job *job, const struct wb_bgp_nlri *name,
                            struct wb_bundle *bundle);
void wb_job_queue(struct wb_job *job);
/* Sorts the entries, and calls `send` on each run of one group and bundle. */
void wb_job_send_runs(struct wb_job *job, void (*send)(const struct wb_entry *run, size_t count));
/* Sets the prefix, the origin and the attribute, as the library takes them. */
void wb_entry_describe(const struct wb_entry *entry, struct wb_route *route);
void wb_entry_answered(struct wb_entry *entry);
/* The bounds of a unicast route refresh (RFC 7313), if that is what the job is. */
bool wb_job_is_refresh_marker(const struct wb_job *job, struct wb_bgp_refresh *out);
/* Lists a bundle's AS numbers in `asns`, less the confederation's. True if it has an AS_SET. */
bool wb_lane_list_path(struct wb_lane *lane, const struct wb_bundle *bundle);
/* Borrowed until the next call. */
struct wb_cursor wb_lane_path(struct wb_lane *lane, struct wb_cursor attributes);
