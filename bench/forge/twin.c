/* Under each anchor is one registry CA, and under that its members, which hold just what their ROAs
 * and their children need. Most members publish in the registry's repository. The skew in ROAs and
 * CAs is that of the VRPs among AS numbers. */
#include "bench/forge/twin.h"

#include "base/map.h"
#include "base/random.h"
#include "bench/forge/twin_entries.h"

#include <ctype.h>
#include <stdio.h>

enum {
    /* The RPKI on 2025-07-20. */
    REAL_VRPS = 723521,
    REAL_CAS = 47473,
    REAL_ROAS = 314021,
    REAL_REPOSITORIES = 99,
    /* Estimates. */
    ONE_DELEGATED_IN = 8,
    ONE_NESTED_IN = 25,
    MAX_ANCHOR_NAME = 64,
    NAME_SIZE = MAX_ANCHOR_NAME + 48,
};

struct member {
    struct wb_forge_ca *ca;
    struct wb_holding holding;
    struct member *parent; /* NULL under the registry. */
};

struct builder {
    struct wb_forge *forge;
    struct wb_twin *twin;
    struct wb_random random;
    struct wb_map anchor_names;
    /* The registries' come first. */
    WB_ARRAY(struct wb_forge_repository *) repositories;
    size_t registry_repositories, repositories_wanted;
    /* What is still to be spread, and over how much. */
    size_t spare_members, runs_left;
    size_t splits, splittable;
};

static size_t in_proportion(size_t wanted, size_t real, size_t vrps) {
    return wanted != 0 ? wanted : (real * vrps + REAL_VRPS / 2) / REAL_VRPS;
}

static size_t less(size_t a, size_t b) {
    return a > b ? a - b : 0;
}

static bool chance(struct builder *builder, size_t times, size_t in) {
    return wb_random_below(&builder->random, in) < times;
}

/* Low numbers are the likeliest, roughly by Zipf's law. */
static size_t skewed_below(struct builder *builder, size_t bound) {
    double unit = wb_random_unit(&builder->random), square = unit * unit;
    return (size_t)((double)bound * square * square * square);
}

/* The file's name for the anchor, as far as it suits a file. With no "_" of its own, it cannot be
 * the name of another CA. */
static void name_anchor(struct builder *builder, const char *wanted, char name[NAME_SIZE]) {
    size_t size = 0;

    for (; size < MAX_ANCHOR_NAME && wanted[size] != '\0'; size++)
        name[size] = isalnum((unsigned char)wanted[size]) ? wanted[size] : '-';
    name[size] = '\0';
    for (size_t n = 2; !name[0] || wb_map_get(&builder->anchor_names, wb_cursor_of_text(name)); n++)
        snprintf(name + size, NAME_SIZE - size, "-%zu", n);
    if (!wb_map_put(&builder->anchor_names, wb_cursor_of_text(name), builder))
        wb_out_of_memory();
}

/* Each delegated repository gets one member as soon as can be. NULL is the registry's. */
static struct wb_forge_repository *pick_repository(struct builder *builder) {
    size_t delegated = builder->repositories.count - builder->registry_repositories;

    if (builder->repositories.count < builder->repositories_wanted) {
        struct wb_forge_repository *added =
            wb_forge_add_repository(builder->forge, NULL, NULL, NULL);
        *WB_PUSH(&builder->repositories) = added;
        return added;
    }
    if (delegated == 0 || !chance(builder, 1, ONE_DELEGATED_IN))
        return NULL;
    return builder->repositories
        .items[builder->registry_repositories + skewed_below(builder, delegated)];
}

static struct member *add_members(struct builder *builder, struct wb_forge_ca *registry,
                                  size_t count) {
    struct member *members = wb_alloc(count, sizeof *members);

    for (size_t i = 0; i < count; i++) {
        struct member *member = &members[i];
        if (i > 0 && members[i - 1].parent == NULL && chance(builder, 1, ONE_NESTED_IN))
            member->parent = &members[i - 1];
        member->ca = wb_forge_add_ca(member->parent != NULL ? member->parent->ca : registry, NULL,
                                     pick_repository(builder));
    }
    builder->twin->cas += count;
    return members;
}

/* Some holders sign one ROA for an AS, and others one for each prefix. The first go on until the
 * share of the second has to rise to give the ROAs wanted. */
static size_t count_roas(struct builder *builder, const struct wb_twin_run *run) {
    size_t most = run->count - 1, later = builder->splittable - most;
    size_t splits = most != 0 && chance(builder, builder->splits, builder->splittable) ? most : 0;

    splits = WB_MAX(splits, less(builder->splits, later));
    splits = WB_MIN(splits, builder->splits);
    builder->splits -= splits;
    builder->splittable = later;
    return 1 + splits;
}

static void add_run(struct builder *builder, struct member *member, const struct wb_twin_run *run) {
    size_t roas = count_roas(builder, run);

    for (size_t i = 0; i < roas; i++) {
        size_t first = run->count * i / roas, end = run->count * (i + 1) / roas;
        wb_forge_add_roa(member->ca, NULL, run->vrps + first, end - first);
    }
    builder->twin->roas += roas;
    if (run->vrps[0].asn != 0) /* rpki-client refuses a certificate that lists AS0. */
        wb_holding_add_asn(&member->holding, run->vrps[0].asn);
    for (size_t i = 0; i < run->count; i++) {
        wb_holding_add_prefix(&member->holding, &run->vrps[i].prefix);
        *WB_PUSH(&builder->twin->vrps) = run->vrps[i];
    }
}

static struct member *holder_of(struct member *members, size_t count, uint32_t asn) {
    wb_holding_add_asn(&members[asn % count].holding, asn);
    return &members[asn % count];
}

static void add_payloads(struct builder *builder, const struct wb_twin_region *region,
                         struct member *members, size_t count) {
    struct wb_twin *twin = builder->twin;

    for (size_t i = 0; i < region->runs.count; i++) {
        struct member *member = &members[i < count ? i : skewed_below(builder, count)];
        add_run(builder, member, &region->runs.items[i]);
        if (twin->sample_ca == NULL && i + 1 == WB_MIN(count, region->runs.count)) {
            twin->sample_ca = member->ca;
            twin->sample_vrp = region->runs.items[i].vrps[0];
        }
    }
    for (size_t i = 0; i < region->aspas.count; i++) {
        const struct wb_aspa *aspa = region->aspas.items[i];
        wb_forge_add_aspa(holder_of(members, count, aspa->customer)->ca, NULL, aspa);
    }
    for (size_t i = 0; i < region->keys.count; i++) {
        const struct wb_router_key *key = region->keys.items[i];
        wb_forge_add_router(holder_of(members, count, key->asn)->ca, NULL, key->asn, key->spki);
    }
    twin->aspas += region->aspas.count;
    twin->router_keys += region->keys.count;
}

/* Children come after their parents, so this goes backwards. */
static void certify_members(struct member *members, size_t count) {
    while (count-- > 0) {
        struct member *member = &members[count];
        if (member->holding.ranges.count == 0)
            wb_holding_parse(&member->holding, "AS64496", NULL);
        wb_forge_set_resources(wb_forge_certificate(member->ca), &member->holding);
        if (member->parent != NULL)
            wb_holding_add_all(&member->parent->holding, &member->holding);
        wb_holding_free(&member->holding);
    }
}

static void add_region(struct builder *builder, const struct wb_twin_region *region, size_t index) {
    struct wb_forge_repository *repository =
        builder->repositories.items[index % builder->registry_repositories];
    size_t spare = builder->spare_members * region->runs.count / WB_MAX(builder->runs_left, 1U);
    char name[NAME_SIZE];

    builder->spare_members -= spare;
    builder->runs_left -= region->runs.count;
    name_anchor(builder, region->name, name);
    struct wb_forge_ca *anchor = wb_forge_add_anchor(builder->forge, name, repository);
    wb_forge_set_resources_text(wb_forge_certificate(anchor), WB_HOLDING_ALL);
    struct wb_forge_ca *registry = wb_forge_add_ca(anchor, NULL, NULL);
    builder->twin->cas += 2;

    struct member *members = add_members(builder, registry, 1 + spare);
    add_payloads(builder, region, members, 1 + spare);
    certify_members(members, 1 + spare);
    free(members);
}

static void plan(struct builder *builder, const struct wb_twin_entries *entries,
                 const struct wb_twin_shape *shape) {
    size_t vrps = entries->vrp_count, anchors = entries->regions.count;
    size_t repositories = in_proportion(0, REAL_REPOSITORIES, vrps);

    builder->repositories_wanted =
        shape->repositories != 0 ? shape->repositories : WB_MAX(anchors, repositories);
    builder->registry_repositories = WB_MIN(anchors, builder->repositories_wanted);
    for (size_t i = 0; i < builder->registry_repositories; i++)
        *WB_PUSH(&builder->repositories) =
            wb_forge_add_repository(builder->forge, NULL, NULL, NULL);
    builder->spare_members = less(in_proportion(shape->cas, REAL_CAS, vrps), 3 * anchors);
    builder->runs_left = entries->run_count;
    builder->splittable = vrps - entries->run_count;
    builder->splits = less(in_proportion(shape->roas, REAL_ROAS, vrps), entries->run_count);
    builder->splits = WB_MIN(builder->splits, builder->splittable);
}

static int compare_vrps(const void *a, const void *b) {
    return wb_vrp_compare(a, b);
}

void wb_twin_build(struct wb_forge *forge, const struct wb_findings *findings,
                   const struct wb_twin_shape *shape, struct wb_twin *twin) {
    struct builder builder = {forge, twin};
    struct wb_twin_entries entries;

    wb_twin_entries_take(&entries, findings, shape->fraction > 0 ? shape->fraction : 1);
    *twin = (struct wb_twin){.anchors = entries.regions.count};
    plan(&builder, &entries, shape);
    for (size_t i = 0; i < entries.regions.count; i++)
        add_region(&builder, &entries.regions.items[i], i);
    twin->repositories = builder.repositories.count;
    twin->vrps.count = wb_twin_sort_unique(twin->vrps.items, twin->vrps.count, compare_vrps);
    free(builder.repositories.items);
    wb_map_free(&builder.anchor_names, NULL);
    wb_twin_entries_free(&entries);
}

void wb_twin_free(struct wb_twin *twin) {
    free(twin->vrps.items);
    *twin = (struct wb_twin){0};
}
