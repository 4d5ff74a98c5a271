#include "router-ext/bgp/update.h"

#include "router-ext/bgp/path.h"

enum {
    WELL_KNOWN = WB_BGP_TRANSITIVE,
    OPTIONAL_LOCAL = WB_BGP_OPTIONAL,
    OPTIONAL_TRANSITIVE = WB_BGP_OPTIONAL | WB_BGP_TRANSITIVE,
    HIGHEST_ORIGIN = 2,
};

struct attribute_rule {
    const char *name, *rule;
    uint8_t flags;
    uint8_t size;       /* Of the value, unless is_sound() knows better. */
    bool repeats;       /* The value is any number of items of that size, but not none. */
    bool discardable;   /* If malformed, it goes and the routes stay. */
    bool internal_only; /* Discardable when it comes from another AS. */
};

static const struct attribute_rule rules[] = {
    [WB_BGP_ORIGIN] = {"ORIGIN", "RFC 7606 section 7.1", WELL_KNOWN, 1},
    [WB_BGP_AS_PATH] = {"AS_PATH", "RFC 7606 section 7.2", WELL_KNOWN},
    [WB_BGP_NEXT_HOP] = {"NEXT_HOP", "RFC 7606 section 7.3", WELL_KNOWN, 4},
    [WB_BGP_MULTI_EXIT_DISC] = {"MULTI_EXIT_DISC", "RFC 7606 section 7.4", OPTIONAL_LOCAL, 4},
    [WB_BGP_LOCAL_PREF] = {"LOCAL_PREF", "RFC 7606 section 7.5", WELL_KNOWN, 4,
                           .internal_only = true},
    [WB_BGP_ATOMIC_AGGREGATE] = {"ATOMIC_AGGREGATE", "RFC 7606 section 7.6", WELL_KNOWN, 0,
                                 .discardable = true},
    [WB_BGP_AGGREGATOR] = {"AGGREGATOR", "RFC 7606 section 7.7", OPTIONAL_TRANSITIVE,
                           .discardable = true},
    [WB_BGP_COMMUNITIES] = {"COMMUNITIES", "RFC 7606 section 7.8", OPTIONAL_TRANSITIVE, 4,
                            .repeats = true},
    [WB_BGP_ORIGINATOR_ID] = {"ORIGINATOR_ID", "RFC 7606 section 7.9", OPTIONAL_LOCAL, 4,
                              .internal_only = true},
    [WB_BGP_CLUSTER_LIST] = {"CLUSTER_LIST", "RFC 7606 section 7.10", OPTIONAL_LOCAL, 4,
                             .repeats = true, .internal_only = true},
    [WB_BGP_EXTENDED_COMMUNITIES] = {"EXTENDED_COMMUNITIES", "RFC 7606 section 7.14",
                                     OPTIONAL_TRANSITIVE, 8, .repeats = true},
    [WB_BGP_AS4_PATH] = {"AS4_PATH", "RFC 6793 section 6", OPTIONAL_TRANSITIVE,
                         .discardable = true},
    [WB_BGP_AS4_AGGREGATOR] = {"AS4_AGGREGATOR", "RFC 6793 section 6", OPTIONAL_TRANSITIVE, 8,
                               .discardable = true},
    [WB_BGP_IPV6_COMMUNITIES] = {"IPV6_EXTENDED_COMMUNITIES", "RFC 7606 section 7.15",
                                 OPTIONAL_TRANSITIVE, 20, .repeats = true},
    [WB_BGP_LARGE_COMMUNITIES] = {"LARGE_COMMUNITY", "RFC 8092 section 6", OPTIONAL_TRANSITIVE, 12,
                                  .repeats = true},
    [WB_BGP_ONLY_TO_CUSTOMER] = {"OTC", "RFC 9234 section 5", OPTIONAL_TRANSITIVE, 4},
};

static bool has_type(const uint64_t set[4], uint8_t type) {
    return set[type / 64] >> type % 64 & 1;
}

static void add_type(uint64_t set[4], uint8_t type) {
    set[type / 64] |= UINT64_C(1) << type % 64;
}

/* Records an error, unless one as grave is known already (RFC 7606 section 3, item h). */
static void note(struct wb_bgp_update *update, enum wb_bgp_handling handling, const char *rule,
                 const char *subject, const char *problem) {
    if (handling <= update->handling)
        return;
    update->handling = handling;
    (void)wb_bgp_fail(&update->fault, WB_BGP_BAD_ATTRIBUTE_LIST, rule, "%s %s", subject, problem);
}

static bool reset(struct wb_bgp_update *update, enum wb_bgp_code code, const char *rule,
                  const char *cause) {
    update->handling = WB_BGP_RESET_SESSION;
    return wb_bgp_fail(&update->fault, code, rule, "%s", cause);
}

bool wb_bgp_take_nlri(struct wb_bgp_routes *routes, struct wb_bgp_nlri *out) {
    struct wb_cursor rest = routes->nlri;
    out->path_id = 0;
    if ((routes->add_path && !wb_take_u32(&rest, &out->path_id)) ||
        !wb_take_prefix(&rest, routes->family, &out->prefix))
        return false;
    routes->nlri = rest;
    return true;
}

/* Counts routes up to the end of the list, or to the first malformed one. */
static size_t skip_nlri(struct wb_bgp_routes *routes) {
    struct wb_cursor rest = routes->nlri;
    size_t count = 0;
    uint8_t length;
    while (wb_skip(&rest, routes->add_path ? 4 : 0) && wb_take_u8(&rest, &length) &&
           length <= wb_family_bits(routes->family) && wb_skip(&rest, (length + 7U) / 8)) {
        routes->nlri = rest;
        count++;
    }
    return count;
}

size_t wb_bgp_count_nlri(struct wb_bgp_routes routes) {
    return skip_nlri(&routes);
}

bool wb_bgp_nlri_is_sound(struct wb_bgp_routes routes) {
    skip_nlri(&routes);
    return routes.nlri.left == 0;
}

static bool is_sound(const struct wb_bgp_attribute *attribute, bool four_byte_asns) {
    const struct attribute_rule *rule = &rules[attribute->type];
    struct wb_cursor value = attribute->value;
    uint8_t origin;

    switch (attribute->type) {
    case WB_BGP_ORIGIN:
        return wb_take_u8(&value, &origin) && origin <= HIGHEST_ORIGIN && value.left == 0;
    case WB_BGP_AS_PATH:
        return wb_bgp_path_is_sound(value, four_byte_asns);
    case WB_BGP_AS4_PATH:
        return value.left != 0 && wb_bgp_path_is_sound(value, true);
    case WB_BGP_AGGREGATOR:
        return value.left == (four_byte_asns ? 8 : 6);
    default:
        return rule->repeats ? value.left != 0 && value.left % rule->size == 0
                             : value.left == rule->size;
    }
}

static void check_attribute(struct wb_bgp_update *update, const struct wb_bgp_attribute *attribute,
                            const struct wb_bgp_dialect *dialect) {
    uint8_t type = attribute->type;
    if (type >= WB_COUNT(rules) || rules[type].name == NULL)
        return;
    const struct attribute_rule *rule = &rules[type];
    const char *problem = "is malformed";
    bool discardable = rule->discardable || (rule->internal_only && !dialect->internal) ||
                       (type == WB_BGP_NEXT_HOP && !update->announced[0].present);

    if (dialect->four_byte_asns && (type == WB_BGP_AS4_PATH || type == WB_BGP_AS4_AGGREGATOR))
        problem = "has no place between four-byte speakers";
    else if ((attribute->flags & OPTIONAL_TRANSITIVE) != rule->flags)
        problem = "has the wrong flags";
    else if (is_sound(attribute, dialect->four_byte_asns))
        return;
    add_type(update->discarded, type);
    note(update, discardable ? WB_BGP_DISCARD_ATTRIBUTE : WB_BGP_TREAT_AS_WITHDRAW, rule->rule,
         rule->name, problem);
}

/* IPv4 routes may have an IPv6 next hop (RFC 8950), and that may have a link-local one after it. */
static bool next_hop_is_sound(const struct wb_bgp_routes *routes) {
    size_t size = routes->next_hop.left;
    return size == 16 || size == 32 || (size == 4 && routes->family == WB_IPV4);
}

static bool read_multiprotocol(const struct wb_bgp_attribute *attribute,
                               const struct wb_bgp_dialect *dialect, struct wb_bgp_routes *out) {
    struct wb_cursor value = attribute->value;
    bool announces = attribute->type == WB_BGP_MP_REACH;
    uint8_t size;

    if ((attribute->flags & OPTIONAL_TRANSITIVE) != OPTIONAL_LOCAL ||
        !wb_take_u16(&value, &out->family) || !wb_take_u8(&value, &out->safi))
        return false;
    if (announces && (!wb_take_u8(&value, &size) || !wb_take(&value, size, &out->next_hop) ||
                      !wb_skip(&value, 1)))
        return false;
    out->present = out->multiprotocol = true;
    out->nlri = value;
    if (!wb_bgp_is_unicast(out))
        return true;
    out->add_path = dialect->add_path[out->family];
    return wb_bgp_nlri_is_sound(*out) && (!announces || next_hop_is_sound(out));
}

static bool read_route_attribute(struct wb_bgp_update *update,
                                 const struct wb_bgp_attribute *attribute,
                                 const struct wb_bgp_dialect *dialect) {
    bool announces = attribute->type == WB_BGP_MP_REACH;
    struct wb_bgp_routes *routes = announces ? &update->announced[1] : &update->withdrawn[1];

    if (routes->present)
        return reset(update, WB_BGP_BAD_ATTRIBUTE_LIST, "RFC 7606 section 3",
                     "MP_REACH_NLRI or MP_UNREACH_NLRI appears twice");
    if (read_multiprotocol(attribute, dialect, routes))
        return true;
    reset(update, WB_BGP_BAD_OPTIONAL_ATTRIBUTE, "RFC 7606 section 5.3",
          announces ? "MP_REACH_NLRI is malformed" : "MP_UNREACH_NLRI is malformed");
    update->fault.data = attribute->whole;
    return false;
}

static void require(struct wb_bgp_update *update, const uint64_t seen[4], uint8_t type) {
    if (!has_type(seen, type))
        note(update, WB_BGP_TREAT_AS_WITHDRAW, "RFC 7606 section 3", rules[type].name,
             "is missing");
}

static bool read_attributes(struct wb_bgp_update *update, const struct wb_bgp_dialect *dialect) {
    struct wb_cursor list = update->attributes;
    struct wb_bgp_attribute attribute;
    uint64_t seen[4] = {0};

    while (wb_bgp_take_attribute(&list, &attribute)) {
        if (attribute.type == WB_BGP_MP_REACH || attribute.type == WB_BGP_MP_UNREACH) {
            if (!read_route_attribute(update, &attribute, dialect))
                return false;
        } else if (has_type(seen, attribute.type)) {
            note(update, WB_BGP_DISCARD_ATTRIBUTE, "RFC 7606 section 3", "an attribute",
                 "appears twice");
        } else {
            check_attribute(update, &attribute, dialect);
        }
        add_type(seen, attribute.type);
    }
    if (list.left != 0)
        note(update, WB_BGP_TREAT_AS_WITHDRAW, "RFC 7606 section 4", "an attribute",
             "runs past the end of the list");
    if (update->announced[0].present)
        require(update, seen, WB_BGP_NEXT_HOP);
    if (update->announced[0].present || update->announced[1].nlri.left != 0) {
        require(update, seen, WB_BGP_ORIGIN);
        require(update, seen, WB_BGP_AS_PATH);
    } else if (update->handling == WB_BGP_TREAT_AS_WITHDRAW) {
        /* The routes to withdraw may be hidden in the damage. */
        update->handling = WB_BGP_RESET_SESSION;
        return wb_fail(&update->fault.error, "RFC 7606 section 5.2",
                       "%s, and no route can be found", update->fault.error.cause);
    }
    return true;
}

static struct wb_bgp_routes ipv4_routes(struct wb_cursor nlri,
                                        const struct wb_bgp_dialect *dialect) {
    return (struct wb_bgp_routes){.present = nlri.left != 0,
                                  .add_path = dialect->add_path[WB_IPV4],
                                  .safi = WB_BGP_SAFI_UNICAST,
                                  .family = WB_IPV4,
                                  .nlri = nlri};
}

bool wb_bgp_parse_update(struct wb_cursor body, const struct wb_bgp_dialect *dialect,
                         struct wb_bgp_update *out) {
    struct wb_cursor withdrawn;

    *out = (struct wb_bgp_update){0};
    if (!wb_take_sized16(&body, &withdrawn) || !wb_take_sized16(&body, &out->attributes))
        return reset(out, WB_BGP_BAD_ATTRIBUTE_LIST, "RFC 7606 section 3",
                     "the withdrawn routes or the attributes run past the end of the UPDATE");
    out->withdrawn[0] = ipv4_routes(withdrawn, dialect);
    out->announced[0] = ipv4_routes(body, dialect);
    if (!wb_bgp_nlri_is_sound(out->withdrawn[0]) || !wb_bgp_nlri_is_sound(out->announced[0]))
        return reset(out, WB_BGP_BAD_NETWORK_FIELD, "RFC 7606 section 5.3",
                     "an IPv4 prefix is too long or cut short");
    return read_attributes(out, dialect);
}

void wb_bgp_put_shared_attributes(struct wb_buffer *out, const struct wb_bgp_update *update,
                                  uint8_t strip) {
    struct wb_cursor list = update->attributes;
    struct wb_bgp_attribute attribute;
    uint64_t unwanted[4];

    memcpy(unwanted, update->discarded, sizeof unwanted);
    add_type(unwanted, WB_BGP_MP_REACH);
    add_type(unwanted, WB_BGP_MP_UNREACH);
    add_type(unwanted, strip);
    while (wb_bgp_take_attribute(&list, &attribute)) {
        if (!has_type(unwanted, attribute.type))
            wb_put_cursor(out, attribute.whole);
        add_type(unwanted, attribute.type);
    }
}
