/* All three verdicts through a relay whose RP is off, and a prefix that is delegated twice. */
#include "base/clock.h"
#include "base/log.h"
#include "bench/routers/network.h"
#include "schemes/proof/commands.h"
#include "schemes/proof/tag.h"

#include <stdio.h>

enum {
    SENDER = 4,
    RECEIVER,
    LIFETIME = 3600,
};

static const char vrps[] = "ASN,IP Prefix,Max Length,Trust Anchor\n"
                           "AS1,192.0.2.0/24,24,demo\n"
                           "AS64496,198.51.100.0/24,24,demo\n";

/* AS N announces the Nth. */
static const struct route {
    const char *prefix, *verdict, *action, *reason, *paths;
} routes[] = {
    {"192.0.2.0/24", "valid", "passed", "it matches", "4 1"},
    {"198.51.100.0/24", "invalid", "dropped", "wrong origin", ""},
    {"203.0.113.0/24", "not-found", "passed", "no VRP covers", "4 3"},
};

struct story {
    struct wb_network network;
    struct wb_lab_rp senders, receivers;
    size_t old_log_size;
};

static bool start_rp(struct wb_lab *lab, const char *name, struct wb_lab_rp *rp,
                     struct wb_error *err) {
    const char *key = wb_lab_path(lab, name), *file = wb_lab_write(lab, "vrps.csv", vrps, err);

    return file != NULL &&
           wb_lab_run(lab, WB_ARGV("waybill", "proof", "keygen", key), WB_LAB_PATIENCE_SECONDS,
                      err) != NULL &&
           wb_lab_start_rp(lab, wb_lab_text(lab, "vrps = %s\nproof-key = %s.key\n", file, key), rp,
                           err);
}

static bool start_routers(struct story *story, struct wb_error *err) {
    struct wb_network *network = &story->network;
    struct wb_lab *lab = network->lab;

    if (!start_rp(lab, "sender", &story->senders, err) ||
        !start_rp(lab, "receiver", &story->receivers, err))
        return false;
    const char *common =
        wb_lab_text(lab, "mode = attach\nproof-trust = %s\n", wb_lab_path(lab, "sender.pub"));
    wb_network_as(network, SENDER)->relay_settings =
        wb_lab_text(lab, "%son-invalid = mark", common);
    wb_network_as(network, RECEIVER)->relay_settings =
        wb_lab_text(lab, "%sproof-trust = %s\nlog-level = debug\n[relay]\nquery = %s", common,
                    wb_lab_path(lab, "receiver.pub"), story->receivers.query);
    printf(
        "   AS1, AS2, AS3 ---- AS4 ==== AS5      Each is a real BIRD. AS4 and AS5 have a relay\n"
        "                                        and an RP, and AS5 has the key of AS4's RP.\n\n");
    return wb_network_start(network, err);
}

static bool tell_sender(struct story *story, const char *verb, struct wb_error *err) {
    struct wb_buffer answer = {0};
    bool is_told =
        wb_bird_ask(&wb_network_as(&story->network, SENDER)->bird,
                    wb_lab_text(story->network.lab, "%s to_%d", verb, RECEIVER), &answer);

    wb_buffer_free(&answer);
    return is_told || wb_fail(err, NULL, "BIRD does not answer");
}

static bool switch_rp_off(struct story *story, struct wb_error *err) {
    if (!tell_sender(story, "disable", err))
        return false;
    wb_child_stop(story->receivers.child);
    for (size_t i = 0; i < WB_COUNT(routes); i++)
        if (!wb_network_wait_for_paths(&story->network, RECEIVER, routes[i].prefix, "", err))
            return false;
    story->old_log_size = strlen(wb_child_log(wb_network_as(&story->network, RECEIVER)->relay));
    printf(
        "1. AS5's RP is switched off. AS4 sends three routes, each with a proof. AS5's relay:\n\n");
    return tell_sender(story, "enable", err);
}

/* The relay's whole line on the route, since its RP went off, or NULL. */
static const char *line_on(struct story *story, const struct route *route) {
    const char *log = wb_child_log(wb_network_as(&story->network, RECEIVER)->relay);
    char start[WB_NETWORK_PATH_SIZE];

    snprintf(start, sizeof start, "%s %s AS", route->action, route->prefix);
    const char *line = strstr(log + story->old_log_size, start);
    return line != NULL && strchr(line, '\n') != NULL ? line : NULL;
}

static bool are_all_judged(void *story) {
    for (size_t i = 0; i < WB_COUNT(routes); i++)
        if (line_on(story, &routes[i]) == NULL)
            return false;
    return true;
}

static bool show_verdicts(struct story *story, struct wb_error *err) {
    if (!wb_lab_wait(are_all_judged, story, WB_LAB_PATIENCE_SECONDS, "the verdicts", err))
        return false;
    for (const struct route *route = routes; route < routes + WB_COUNT(routes); route++) {
        const char *line = line_on(story, route);
        line = wb_lab_text(story->network.lab, "%.*s", (int)strcspn(line, "\n"), line);
        if (strstr(line, route->reason) == NULL || strstr(line, "(by attached proof)") == NULL)
            return wb_fail(err, NULL, "wrong verdict: %s", line);
        printf("   %-9s  %s\n", route->verdict, line);
        if (!wb_network_wait_for_paths(&story->network, RECEIVER, route->prefix, route->paths, err))
            return false;
    }
    return true;
}

/* A registry gives the same prefix to two customers. */
struct fraud {
    struct wb_prefix prefix;
    struct wb_signer registry, customers[2];
    struct wb_tag_checker checker;
};

static bool delegate(struct wb_signed_trees *dictionary, struct wb_interval interval,
                     const struct wb_signer *customer, struct wb_error *err) {
    return wb_dictionary_add(dictionary, &interval,
                             &(struct wb_interval_policy){WB_POLICY_DELEGATED, customer->key}, err);
}

static bool try_one_dictionary(struct fraud *fraud, struct wb_error *err) {
    struct wb_signed_trees dictionary = wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY);
    struct wb_interval addresses = wb_interval_of_prefix(&fraud->prefix);
    bool is_refused = delegate(&dictionary, addresses, &fraud->customers[0], err) &&
                      !delegate(&dictionary, addresses, &fraud->customers[1], err);

    wb_signed_trees_clear(&dictionary);
    if (!is_refused)
        return wb_fail(err, NULL, "a dictionary took a prefix twice");
    printf(
        "\n2. A registry tries to delegate one prefix to two customers. Its dictionary refuses:\n"
        "   %s\n",
        err->cause);
    return true;
}

/* Customer N has AS N + 1. The registry's dictionary is one made for it alone. */
static enum wb_tag_verdict check_customer(struct fraud *fraud, uint32_t index,
                                          struct wb_error *why) {
    const struct wb_signer *signers[] = {&fraud->registry, &fraud->customers[index]};
    struct wb_interval given[] = {wb_interval_of_prefix(&fraud->prefix),
                                  wb_interval_of_ases(index + 1, index + 1)};
    struct wb_interval_policy assigned = {WB_POLICY_ASSIGNED, .asn = index + 1};
    struct wb_signed_trees chain[] = {wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY),
                                      wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY)};
    struct wb_buffer bytes = {0};
    struct wb_tag tag;
    bool is_made = true;

    for (size_t i = 0; i < WB_COUNT(given); i++)
        is_made = is_made && delegate(&chain[0], given[i], signers[1], why) &&
                  wb_dictionary_add(&chain[1], &given[i], &assigned, why);
    for (size_t i = 0; i < WB_COUNT(chain); i++) {
        wb_dictionary_sign(&chain[i], signers[i], wb_now(), LIFETIME);
        chain[i].root.serial = 1;
        wb_root_sign(&chain[i].root, signers[i]);
    }
    is_made = is_made &&
              wb_put_tag(&bytes, chain, WB_COUNT(chain), &fraud->prefix, index + 1, why) &&
              wb_tag_parse(wb_buffer_cursor(&bytes), &tag, why);
    for (size_t i = 0; i < WB_COUNT(chain); i++)
        wb_signed_trees_clear(&chain[i]);
    wb_buffer_free(&bytes);
    return is_made ? wb_tag_check(&fraud->checker, &tag, wb_now(), why) : WB_TAG_INVALID;
}

static bool catch_double_delegation(struct wb_error *err) {
    struct fraud fraud = {{WB_IPV4, {192, 0, 2, 0}, 24}};

    if (!wb_signer_generate(&fraud.registry, err) ||
        !wb_signer_generate(&fraud.customers[0], err) ||
        !wb_signer_generate(&fraud.customers[1], err) || !try_one_dictionary(&fraud, err))
        return false;
    fraud.checker.anchor = fraud.registry.key;
    bool is_caught = check_customer(&fraud, 0, err) == WB_TAG_VALID &&
                     check_customer(&fraud, 1, err) == WB_TAG_REFUSED &&
                     strstr(err->cause, "not faithful") != NULL;
    wb_tag_checker_free(&fraud.checker);
    if (!is_caught)
        return wb_fail(err, NULL, "the double delegation was not caught: %s", err->cause);
    printf("3. So it signs a dictionary for each. The first origin tag is valid; the second:\n"
           "   %s\n",
           err->cause);
    return true;
}

static int run(const struct wb_invocation *call) {
    struct wb_error err = {.object = call->command->name};
    struct story story = {{
        .lab = wb_lab_open(&err),
        .rp = &story.senders,
        .ases = {{1, routes[0].prefix},
                 {2, routes[1].prefix},
                 {3, routes[2].prefix},
                 {SENDER},
                 {RECEIVER}},
        .peerings =
            {{{1, SENDER}}, {{2, SENDER}}, {{3, SENDER}}, {{SENDER, RECEIVER}, {"attach = yes"}}},
    }};

    bool is_right = story.network.lab != NULL && start_routers(&story, &err) &&
                    switch_rp_off(&story, &err) && show_verdicts(&story, &err) &&
                    catch_double_delegation(&err);
    fflush(stdout);
    int status = is_right ? WB_EXIT_DONE : wb_proof_exit(WB_EXIT_FAILED, &err);
    wb_lab_close(story.network.lab);
    return status;
}

const struct wb_command wb_demo_proof = {
    .name = "proof",
    .arguments = "",
    .summary = "judge routes by their proofs with the RP off, and catch a double delegation",
    .experimental = true,
    .run = run,
};
