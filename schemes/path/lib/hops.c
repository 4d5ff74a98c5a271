#include "schemes/path/lib/hops.h"

#include "base/clock.h"

#include <inttypes.h>

size_t wb_count_hops(struct wb_crossing route) {
    size_t count = 0;
    for (; route.length != 0; route = wb_crossing_before(route))
        count++;
    return count;
}

static bool fail_for_count(size_t found, size_t wanted, struct wb_error *err) {
    return wb_fail(err, NULL, "it is %s: it has %zu signatures, where its path calls for %zu",
                   found > wanted ? "shortened" : "padded", found, wanted);
}

static bool take_hop(struct wb_cursor *list, size_t proof_size, bool is_nearest, int64_t now,
                     struct wb_hop *hop, struct wb_error *err) {
    uint32_t signer = hop->route.path[0], receiver;
    char time[WB_TIME_TEXT_SIZE];
    uint8_t length;

    if (!wb_take_u32(list, &receiver) || !wb_take_u8(list, &length) ||
        !wb_take_u32(list, &hop->expires) || !wb_take(list, proof_size, &hop->proof))
        return wb_fail(err, NULL, "the evidence is cut short");
    if (receiver != hop->route.receiver)
        return wb_fail(err, NULL,
                       "it is %s: a signature is for a route sent to AS%" PRIu32
                       ", not to AS%" PRIu32,
                       is_nearest ? "replayed" : "altered", receiver, hop->route.receiver);
    if (length != hop->route.length)
        return wb_fail(
            err, NULL, "it is %s: from AS%" PRIu32 " on, its length was signed as %u, not %zu",
            length > hop->route.length ? "shortened" : "padded", signer, length, hop->route.length);
    if (hop->expires < now)
        return wb_fail(err, NULL, "the signature of AS%" PRIu32 " expired at %s", signer,
                       wb_time_text(hop->expires, time));
    return true;
}

bool wb_hops_read(struct wb_cursor list, struct wb_hop_format format,
                  const struct wb_crossing *route, int64_t now, struct wb_hops *out,
                  struct wb_error *err) {
    size_t hop_size = WB_HOP_HEADER_SIZE + format.proof_size, found = list.left / hop_size;
    size_t wanted = WB_MIN(wb_count_hops(*route), format.window);
    struct wb_crossing crossing = *route;

    if (found == 0 || list.left % hop_size != 0)
        return wb_fail(err, NULL, "the evidence does not hold whole signatures");
    if (wanted > WB_MAX_HOPS)
        return wb_fail(err, NULL, "it has more than %d ASes", WB_MAX_HOPS);
    out->expires = WB_NEVER;
    for (out->count = 0; out->count < wanted; crossing = wb_crossing_before(crossing)) {
        struct wb_hop *hop = &out->items[out->count++];
        hop->route = crossing;
        if (!take_hop(&list, format.proof_size, hop == out->items, now, hop, err))
            return false;
        /* Only now, since a replay is best told by the nearest hop. */
        if (found != wanted)
            return fail_for_count(found, wanted, err);
        out->expires = WB_MIN(out->expires, (int64_t)hop->expires);
    }
    return true;
}

void wb_hop_put_header(struct wb_buffer *out, const struct wb_hop *hop) {
    wb_put_u32(out, hop->route.receiver);
    wb_put_u8(out, (uint8_t)hop->route.length);
    wb_put_u32(out, hop->expires);
}

void wb_hop_put_message(struct wb_buffer *out, const char *tag, const struct wb_hop *hop) {
    wb_put(out, tag, strlen(tag) + 1);
    wb_hop_put_header(out, hop);
    wb_put_u8(out, hop->route.prefix.family);
    wb_put_prefix(out, &hop->route.prefix);
    for (size_t i = 0; i < hop->route.length; i++)
        wb_put_u32(out, hop->route.path[i]);
}

bool wb_take_evidence_version(struct wb_cursor *evidence, uint8_t version, struct wb_error *err) {
    uint8_t found = 0;
    return (wb_take_u8(evidence, &found) && found == version) ||
           wb_fail(err, NULL, "the evidence has the unknown version %u", found);
}
