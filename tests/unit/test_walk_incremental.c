/* A walk that keeps its results must find what one that starts from nothing finds. */
#include "tests/support/unit.h"

#include "base/file.h"
#include "base/log.h"
#include "base/random.h"
#include "bench/forge/forge.h"
#include "rp/walk/walk.h"

#include <stdio.h>

enum {
    HOUR = 3600,
    START = 1900000000,
    MOST_CAS = 12,
    MOST_OBJECTS = 200,
    LARGE = 70, /* Files that make a point large enough to be sliced and carried over. */
};

struct world {
    char *folder, *cache;
    const char *tals;
    struct wb_forge *forge;
    struct wb_fetch_settings fetch;
    struct wb_walk *walk;
    uint64_t max_depth;
    struct wb_random random;
    int64_t published;
    struct wb_forge_ca *cas[MOST_CAS];
    struct wb_forge_object *objects[MOST_OBJECTS];
    size_t ca_count, object_count;
};

static struct wb_walk *open_walk(struct world *world, const char *cache, unsigned threads) {
    struct wb_walk_settings settings = {
        .tals = {&world->tals, 1},
        .cache = cache,
        .fetch = &world->fetch,
        .threads = threads,
        .max_depth = world->max_depth,
        .max_cas = 1000,
        .max_payloads = 100000,
        .max_anchor_size = 1 << 30,
    };
    struct wb_error err = {0};
    struct wb_walk *walk = wb_walk_new(&settings, &err);
    if (walk == NULL)
        fail_msg("%s", err.cause);
    return walk;
}

static void restart(struct world *world) {
    wb_walk_free(world->walk);
    world->walk = open_walk(world, world->cache, 3);
}

/* Objects begin and end on the hour, and the clock is set half way between. */
static void set_clock(int64_t hour) {
    wb_clock_start_at(hour + HOUR / 2);
}

static void publish(struct world *world) {
    struct wb_error err = {0};
    world->published += HOUR;
    wb_forge_set_time(world->forge, world->published);
    if (!wb_forge_publish(world->forge, &err))
        fail_msg("%s", err.cause);
    set_clock(world->published);
}

static size_t below(struct world *world, size_t bound) {
    return wb_random_below(&world->random, bound);
}

static struct wb_forge_object *add_roa(struct world *world, struct wb_forge_ca *ca) {
    char prefix[32];
    snprintf(prefix, sizeof prefix, "10.%zu.%zu.0/24", below(world, 256), world->object_count);
    return world->objects[world->object_count++] = wb_forge_add_roa_text(ca, NULL, 64496, prefix);
}

/* An anchor, a CA with many ROAs, and below that two CAs with a few. */
static void create(struct world *world, uint64_t seed) {
    struct wb_error err = {0};
    *world = (struct world){.random = {seed}, .published = START, .max_depth = 32, .ca_count = 4};
    wb_log_configure(WB_LOG_ERROR, WB_LOG_STDERR);
    world->folder = wb_folder_make_temporary(&err);
    assert_non_null(world->folder);
    world->cache = wb_format("%s/cache", world->folder);
    world->forge = wb_forge_new(&(struct wb_forge_settings){.folder = world->folder}, &err);
    assert_non_null(world->forge);
    world->cas[0] = wb_forge_add_anchor(world->forge, "anchor", NULL);
    world->cas[1] = wb_forge_add_ca(world->cas[0], "large", NULL);
    world->cas[2] = wb_forge_add_ca(world->cas[1], "heir", NULL);
    world->cas[3] = wb_forge_add_ca(world->cas[2], "leaf",
                                    wb_forge_add_repository(world->forge, "other", NULL, NULL));
    wb_forge_set_resources_text(wb_forge_certificate(world->cas[2]), "inherit");
    wb_forge_set_resources_text(wb_forge_certificate(world->cas[3]), "inherit");
    for (size_t i = 0; i < LARGE + 8; i++)
        add_roa(world, world->cas[i < LARGE ? 1 : i % 4]);
    publish(world);
    world->tals = wb_forge_tals(world->forge);
    wb_options_default(wb_fetch_options, &world->fetch);
    world->fetch.from = wb_forge_tree(world->forge);
    restart(world);
}

static void destroy(struct world *world) {
    wb_walk_free(world->walk);
    wb_forge_free(world->forge);
    wb_folder_remove(world->folder);
    free(world->folder);
    free(world->cache);
}

static const struct wb_findings *run(struct wb_walk *walk) {
    struct wb_error err = {0};
    const struct wb_findings *findings = wb_walk_run(walk, &(struct wb_walk_watcher){0}, &err);
    if (findings == NULL)
        fail_msg("%s", err.cause);
    return findings;
}

/* Writes down the findings, rejections and counts included, and releases them. */
static struct wb_buffer describe(const struct wb_findings *findings) {
    struct wb_buffer out = {0};
    for (size_t i = 0; i < findings->issuers.count; i++) {
        const struct wb_issuer *issuer = &findings->issuers.items[i];
        wb_put_format(&out, "%s %s %u %lld %lld %lld", issuer->certificate_uri,
                      issuer->manifest_uri, issuer->parent, (long long)issuer->chain_not_before,
                      (long long)issuer->chain_expires, (long long)issuer->next_update);
        wb_batch_encode(issuer->batch, &out);
    }
    wb_put(&out, &findings->anchors.items[0].counts, sizeof(struct wb_counts));
    wb_put_u64(&out, (uint64_t)findings->next_change);
    wb_findings_release(findings);
    return out;
}

static bool are_equal(const struct wb_findings *first, const struct wb_findings *second) {
    struct wb_buffer a = describe(first), b = describe(second);
    bool equal = wb_cursor_equal(wb_buffer_cursor(&a), wb_buffer_cursor(&b));
    wb_buffer_free(&a);
    wb_buffer_free(&b);
    return equal;
}

static struct wb_forge_ca *any_child(struct world *world) {
    return world->cas[1 + below(world, world->ca_count - 1)];
}

static struct wb_forge_object *any_object(struct world *world) {
    return below(world, 6) == 0 ? wb_forge_certificate(any_child(world))
                                : world->objects[below(world, world->object_count)];
}

/* A manifest's end is only ever put off: an earlier one would make the last good set differ from
 * the published one, which a walk from nothing cannot know. */
static void add_ca(struct world *world) {
    struct wb_forge_ca *ca = wb_forge_add_ca(world->cas[below(world, world->ca_count)], NULL, NULL);
    world->cas[world->ca_count++] = ca;
    add_roa(world, ca);
    if (below(world, 2) == 0)
        wb_forge_set_validity(below(world, 2) == 0 ? wb_forge_manifest(ca) : wb_forge_crl(ca), 0,
                              world->published + 8 * HOUR);
}

static void change_repository(struct world *world) {
    static const char *const holdings[] = {"10.0.0.0/9, AS64496", "10.64.0.0/10", "inherit",
                                           WB_HOLDING_DEFAULT};
    int64_t soon = world->published + (int64_t)(2 + below(world, 4)) * HOUR;
    switch (below(world, 12)) {
    case 0:
        add_roa(world, any_child(world));
        break;
    case 1:
        wb_forge_revoke(any_object(world));
        break;
    case 2:
        wb_forge_withdraw(any_object(world));
        break;
    case 3:
        wb_forge_set_validity(any_object(world), START, soon);
        break;
    case 4:
        wb_forge_set_validity(any_object(world), soon, 0);
        break;
    case 5:
    case 6:
        wb_forge_set_resources_text(wb_forge_certificate(any_child(world)),
                                    holdings[below(world, WB_COUNT(holdings))]);
        break;
    case 7:
        wb_forge_roll_key(world->cas[below(world, world->ca_count)]);
        break;
    case 8:
        wb_forge_damage(any_object(world), WB_FAULT_BAD_SIGNATURE);
        break;
    case 9:
        wb_forge_add_aspa(any_child(world), NULL, &(struct wb_aspa){64496, 1, &(uint32_t){64497}});
        wb_forge_add_router(any_child(world), NULL, 64496, NULL);
        break;
    case 10:
        if (world->ca_count < MOST_CAS)
            add_ca(world);
        break;
    default:
        for (size_t i = 1; i < world->ca_count; i++) {
            wb_forge_set_validity(wb_forge_certificate(world->cas[i]), 0, 0);
            wb_forge_restore(wb_forge_certificate(world->cas[i]));
        }
    }
}

static void take_step(struct world *world) {
    switch (below(world, 8)) {
    case 0:
        restart(world);
        break;
    case 1:
        world->max_depth = below(world, 3) == 0 ? 2 : 32;
        restart(world);
        break;
    case 2:
    case 3:
        set_clock(world->published + (int64_t)below(world, 10) * HOUR); /* Back, too. */
        break;
    default:
        for (size_t changes = 1 + below(world, 3); changes > 0; changes--)
            change_repository(world);
        publish(world);
    }
}

/* WB_SEEDS asks for a longer run. */
static void test_random_histories(void **state) {
    (void)state;
    const char *asked = getenv("WB_SEEDS");
    uint64_t seeds = asked != NULL ? strtoull(asked, NULL, 10) : 3, kept_files = 0, cold_files = 0;
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        struct world world;
        create(&world, seed);
        for (int step = 0; step < 40; step++) {
            struct wb_walk *cold = open_walk(&world, NULL, 1);
            if (!are_equal(run(world.walk), run(cold)))
                fail_msg("seed %d differs at step %d", (int)seed, step);
            kept_files += wb_walk_effort(world.walk).files;
            cold_files += wb_walk_effort(cold).files;
            wb_walk_free(cold);
            take_step(&world);
        }
        destroy(&world);
    }
    assert_true(kept_files < cold_files / 2);
}

static void assert_effort(struct world *world, uint64_t points, uint64_t files) {
    wb_findings_release(run(world->walk));
    assert_int_equal(wb_walk_effort(world->walk).points, points);
    assert_int_equal(wb_walk_effort(world->walk).files, files);
}

static void test_only_changes_are_checked(void **state) {
    (void)state;
    struct world world;
    create(&world, 1);
    assert_effort(&world, 4, LARGE + 8 + 3);
    assert_effort(&world, 0, 0);
    restart(&world);
    assert_effort(&world, 0, 0);

    add_roa(&world, world.cas[1]);
    publish(&world);
    restart(&world);
    assert_effort(&world, 1, 1);

    /* A renewed certificate is checked, with its issuer's two ROAs, but nothing below it is. */
    wb_forge_restore(wb_forge_certificate(world.cas[1]));
    publish(&world);
    assert_effort(&world, 1, 3);
    destroy(&world);
}

static void test_an_unchanged_run_shares_its_batches(void **state) {
    (void)state;
    struct world world;
    create(&world, 1);
    const struct wb_findings *first = run(world.walk), *second = run(world.walk);
    assert_true(wb_findings_same_payloads(first, second));
    wb_findings_release(first);
    wb_findings_release(second);
    destroy(&world);
}

static void test_recall_needs_a_finished_run(void **state) {
    (void)state;
    struct world world;
    struct wb_error err = {0};
    create(&world, 1);
    assert_null(wb_walk_recall(world.walk));
    wb_walk_cancel(world.walk);
    assert_null(wb_walk_run(world.walk, &(struct wb_walk_watcher){0}, &err));
    assert_contains(err.cause, "cancelled");
    restart(&world);
    assert_null(wb_walk_recall(world.walk));

    const struct wb_findings *findings = run(world.walk);
    restart(&world);
    set_clock(world.published + 5 * HOUR);
    const struct wb_findings *recalled = wb_walk_recall(world.walk);
    assert_non_null(recalled);
    assert_int_equal(wb_walk_effort(world.walk).points, 0);
    assert_in_range(recalled->generated, findings->started, findings->finished);

    struct wb_buffer roa = {0};
    uint8_t hash[WB_SHA256_SIZE];
    const struct wb_object *object = &recalled->issuers.items[1].batch->objects[0];
    assert_true(wb_walk_read_object(world.walk, object->hash, &roa));
    wb_sha256(wb_buffer_cursor(&roa), hash);
    assert_memory_equal(hash, object->hash, sizeof hash);
    wb_buffer_free(&roa);

    assert_true(are_equal(findings, recalled));
    destroy(&world);
}

static void test_recall_refuses_a_cache_that_has_gone_stale(void **state) {
    (void)state;
    struct world world;
    create(&world, 1);
    wb_forge_set_validity(wb_forge_manifest(world.cas[2]), 0, world.published + 2 * HOUR);
    publish(&world);
    wb_findings_release(run(world.walk));

    restart(&world);
    wb_clock_start_at(world.published + HOUR + 60);
    const struct wb_findings *soon_after = wb_walk_recall(world.walk);
    assert_non_null(soon_after);
    assert_int_equal(soon_after->anchors.items[0].counts.stale_manifests, 1);
    wb_findings_release(soon_after);

    restart(&world);
    set_clock(world.published + 5 * HOUR);
    assert_null(wb_walk_recall(world.walk));
    destroy(&world);
}

static void test_rejections_keep_what_their_roas_claim(void **state) {
    (void)state;
    struct world world;
    create(&world, 1);
    wb_forge_revoke(wb_forge_add_roa_text(world.cas[0], NULL, 1, "192.0.2.0/24"));
    wb_forge_damage(wb_forge_manifest(world.cas[1]), WB_FAULT_STALE);
    publish(&world);
    const struct wb_findings *findings = run(world.walk);
    assert_int_equal(findings->issuers.count, 2);
    const struct wb_rejection *roa = findings->issuers.items[0].batch->rejections;
    assert_contains(roa->cause, "revoked");
    assert_int_equal(roa->vrp_count, 1);
    assert_int_equal(roa->vrps[0].asn, 1);
    const struct wb_rejection *manifest = findings->issuers.items[1].batch->rejections;
    assert_string_equal(manifest->uri, findings->issuers.items[1].manifest_uri);
    assert_int_equal(manifest->vrp_count, LARGE + 2);
    wb_findings_release(findings);
    destroy(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_only_changes_are_checked),
        cmocka_unit_test(test_an_unchanged_run_shares_its_batches),
        cmocka_unit_test(test_recall_needs_a_finished_run),
        cmocka_unit_test(test_recall_refuses_a_cache_that_has_gone_stale),
        cmocka_unit_test(test_rejections_keep_what_their_roas_claim),
        cmocka_unit_test(test_random_histories),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
