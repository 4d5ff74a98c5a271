#include "schemes/realm/router/core.h"

#include "base/alloc.h"
#include "schemes/realm/net/frame.h"

struct route {
    struct wb_realm_path path;
    bool is_usable;
    bool is_judged, is_signed; /* Under the parameters that gave `stamp`. */
    uint64_t stamp;
};

struct destination {
    struct wb_realm_label label;
    int best;
    uint64_t offered;       /* A bit for each neighbour that has our route. */
    struct route *routes[]; /* By neighbour. */
};

static struct destination *find(const struct wb_realm_core *core, struct wb_realm_label label) {
    return wb_map_get(&core->destinations, WB_REALM_BYTES(label));
}

static bool send_path(struct wb_realm_core *core, int neighbor, struct wb_realm_path path) {
    struct wb_realm_label receiver = core->neighbors[neighbor].label;
    struct wb_buffer bytes = {0};

    if (!core->neighbors[neighbor].is_up || wb_realm_path_has(&path, receiver) ||
        !wb_realm_path_extend(&path, core->device, receiver, NULL))
        return false;
    wb_realm_path_put(&bytes, &path);
    struct wb_cursor value = wb_buffer_cursor(&bytes);
    core->send(core->user, neighbor, path.hops[0].router.label, &value);
    wb_buffer_free(&bytes);
    return true;
}

static void offer_own(struct wb_realm_core *core, int neighbor) {
    send_path(core, neighbor, (struct wb_realm_path){wb_realm_now_ms() + core->route_lifetime_ms});
}

static void offer(struct wb_realm_core *core, struct destination *to, int neighbor) {
    uint64_t bit = UINT64_C(1) << neighbor;

    if (to->best != WB_REALM_NO_NEIGHBOR && send_path(core, neighbor, to->routes[to->best]->path)) {
        to->offered |= bit;
    } else if (to->offered & bit) {
        to->offered &= ~bit;
        core->send(core->user, neighbor, to->label, NULL);
    }
}

/* `changed` is a neighbour whose route is new, or WB_REALM_NO_NEIGHBOR. Frees a destination that
 * has no route left, and returns false. */
static bool choose(struct wb_realm_core *core, struct destination *to, int changed) {
    int before = to->best;
    bool has_routes = false;

    to->best = WB_REALM_NO_NEIGHBOR;
    for (int i = 0; i < core->neighbor_count; i++) {
        const struct route *route = to->routes[i];
        has_routes |= route != NULL;
        if (route != NULL && route->is_usable &&
            (to->best == WB_REALM_NO_NEIGHBOR ||
             route->path.count < to->routes[to->best]->path.count))
            to->best = i;
    }
    if (to->best != before || (to->best == changed && changed != WB_REALM_NO_NEIGHBOR))
        for (int i = 0; i < core->neighbor_count; i++)
            offer(core, to, i);
    if (!has_routes)
        free(to);
    return has_routes;
}

static void refuse(struct wb_realm_core *core, uint64_t *counter, const struct wb_error *err) {
    (*counter)++;
    core->refused(core->user, err);
}

/* The signatures are checked once, and again only if a realm on the path has new parameters. */
static void judge(struct wb_realm_core *core, int neighbor, struct route *route, bool is_new) {
    struct wb_error err = {0};
    uint64_t stamp;
    bool timely = wb_realm_path_is_timely(&route->path, core->directory, &stamp, &err);

    if (!timely && (is_new || route->is_usable))
        refuse(core, &core->untimely, &err);
    if (timely && (!route->is_judged || stamp != route->stamp)) {
        route->is_judged = true;
        route->stamp = stamp;
        route->is_signed =
            wb_realm_path_verify(&route->path, core->device->address.label, core->directory, &err);
        if (!route->is_signed)
            refuse(core, &core->forged, &err);
    }
    core->neighbors[neighbor].unusable -= !is_new && !route->is_usable;
    route->is_usable = timely && route->is_signed;
    core->neighbors[neighbor].unusable += !route->is_usable;
}

static void forget(struct wb_realm_core *core, struct destination *to, int neighbor) {
    if (to->routes[neighbor] != NULL && !to->routes[neighbor]->is_usable)
        core->neighbors[neighbor].unusable--;
    free(to->routes[neighbor]);
    to->routes[neighbor] = NULL;
}

static bool read_path(struct wb_realm_core *core, int neighbor, struct wb_realm_label label,
                      struct wb_cursor bytes, struct wb_realm_path *path) {
    struct wb_realm_label sender = core->neighbors[neighbor].label;
    struct wb_error err = {0};
    uint64_t *counter = &core->forged;

    if (!wb_realm_path_parse(bytes, path, &err)) {
        counter = &core->malformed;
    } else if (!WB_REALM_SAME(path->hops[0].router.label, label)) {
        wb_error_set(&err, NULL, "the path does not start in %s", WB_REALM_LABEL(label));
    } else if (!WB_REALM_SAME(path->hops[path->count - 1].router.label, sender)) {
        wb_error_set(&err, NULL, "the path does not end in its sender %s", WB_REALM_LABEL(sender));
    } else if (wb_realm_path_loops(path, core->device->address.label)) {
        wb_error_set(&err, NULL, "the path to %s has a loop", WB_REALM_LABEL(label));
        counter = &core->looped;
    } else {
        return true;
    }
    refuse(core, counter, &err);
    return false;
}

void wb_realm_core_receive(struct wb_realm_core *core, int neighbor, struct wb_realm_label label,
                           const struct wb_cursor *path) {
    struct destination *to = find(core, label);
    struct route route = {0};

    if (to == NULL) {
        to = wb_alloc(1, sizeof *to + (size_t)core->neighbor_count * sizeof to->routes[0]);
        to->label = label;
        to->best = WB_REALM_NO_NEIGHBOR;
        if (!wb_map_put(&core->destinations, WB_REALM_BYTES(label), to))
            wb_out_of_memory();
    }
    forget(core, to, neighbor);
    if (path != NULL && read_path(core, neighbor, label, *path, &route.path)) {
        judge(core, neighbor, &route, true);
        to->routes[neighbor] = wb_copy(&route, sizeof route);
        if (!route.is_usable && core->neighbors[neighbor].unusable > WB_REALM_MAX_UNUSABLE)
            forget(core, to, neighbor);
    }
    if (!choose(core, to, neighbor))
        wb_map_remove(&core->destinations, WB_REALM_BYTES(label));
}

struct change {
    struct wb_realm_core *core;
    int neighbor;
};

static bool apply_change(struct wb_cursor key, void *value, void *user) {
    const struct change *change = user;
    struct destination *to = value;

    (void)key;
    if (change->core->neighbors[change->neighbor].is_up) {
        offer(change->core, to, change->neighbor);
        return true;
    }
    to->offered &= ~(UINT64_C(1) << change->neighbor);
    forget(change->core, to, change->neighbor);
    return choose(change->core, to, WB_REALM_NO_NEIGHBOR);
}

void wb_realm_core_set_up(struct wb_realm_core *core, int neighbor, bool is_up) {
    core->neighbors[neighbor].is_up = is_up;
    offer_own(core, neighbor);
    wb_map_filter(&core->destinations, apply_change, &(struct change){core, neighbor});
}

static bool review_destination(struct wb_cursor key, void *value, void *user) {
    struct wb_realm_core *core = user;
    struct destination *to = value;

    (void)key;
    for (int i = 0; i < core->neighbor_count; i++)
        if (to->routes[i] != NULL)
            judge(core, i, to->routes[i], false);
    return choose(core, to, WB_REALM_NO_NEIGHBOR);
}

void wb_realm_core_review(struct wb_realm_core *core) {
    uint64_t now = wb_realm_now_ms();

    wb_map_filter(&core->destinations, review_destination, core);
    if (now - core->announced_ms < core->route_lifetime_ms / 3)
        return;
    core->announced_ms = now;
    for (int i = 0; i < core->neighbor_count; i++)
        offer_own(core, i);
}

void wb_realm_core_free(struct wb_realm_core *core) {
    for (int i = 0; i < core->neighbor_count; i++)
        core->neighbors[i].is_up = false;
    for (int i = 0; i < core->neighbor_count; i++)
        wb_realm_core_set_up(core, i, false);
    wb_map_free(&core->destinations, NULL);
}

int wb_realm_core_next_hop(const struct wb_realm_core *core, struct wb_realm_label label) {
    const struct destination *to = find(core, label);
    return to != NULL ? to->best : WB_REALM_NO_NEIGHBOR;
}

bool wb_realm_core_is_source(const struct wb_realm_core *core, int neighbor,
                             struct wb_realm_label label) {
    const struct destination *to = find(core, label);
    const struct route *route = to != NULL ? to->routes[neighbor] : NULL;

    return route != NULL && route->is_usable &&
           route->path.count == to->routes[to->best]->path.count;
}

static bool put_route(struct wb_cursor key, void *value, void *user) {
    const struct destination *to = value;
    struct wb_buffer hops = {0};

    (void)key;
    if (to->best == WB_REALM_NO_NEIGHBOR)
        return true;
    const struct wb_realm_path *path = &to->routes[to->best]->path;
    for (size_t i = path->count; i-- != 0;)
        wb_put_format(&hops, " %s", WB_REALM_ADDRESS(path->hops[i].router));
    wb_realm_put_line(user, "route %s via%s", WB_REALM_LABEL(to->label), wb_buffer_text(&hops));
    wb_buffer_free(&hops);
    return true;
}

void wb_realm_core_put_routes(struct wb_realm_core *core, struct wb_buffer *out) {
    wb_map_filter(&core->destinations, put_route, out);
}
