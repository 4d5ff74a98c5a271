/* A route and its hijacks are judged in each mode, before and after their ROA is revoked. */
#include "base/clock.h"
#include "base/command.h"
#include "base/log.h"
#include "bench/forge/forge.h"
#include "bench/forge/https.h"
#include "bench/lab/lab.h"
#include "router-ext/waybill.h"

#include <stdio.h>

#define PREFIX "192.0.2.0/24"

enum {
    HOLDER = 64496,
    HIJACKER = 64511,
};

static const struct claim {
    const char *story;
    uint8_t length;
    uint32_t origin;
    bool with_roa;
    enum wb_origin_state under_roa;
} claims[] = {
    {"the holder's route", 24, HOLDER, true, WB_ORIGIN_VALID},
    {"hijack, ROA copied", 24, HIJACKER, true, WB_ORIGIN_INVALID},
    {"hijack, ROA left out", 24, HIJACKER, false, WB_ORIGIN_INVALID},
    {"hijack, origin forged", 25, HOLDER, true, WB_ORIGIN_INVALID},
};

static const struct {
    const char *name;
    enum wb_mode mode;
} modes[] = {
    {"rtr", WB_MODE_RTR},
    {"attach", WB_MODE_ATTACH},
    {"query", WB_MODE_QUERY},
    {"auto", WB_MODE_AUTO},
};

struct router {
    struct wb_router *library;
    bool told_of_change;
};

struct story {
    struct wb_lab *lab;
    struct wb_https_server *server;
    struct wb_forge *forge;
    struct wb_forge_object *roa;
    struct wb_child *daemon;
    const char *rtr_address, *query_address;
    struct router routers[WB_COUNT(modes)];
    struct wb_buffer attribute;
    bool revoked;
};

static bool publish_repository(struct story *story, struct wb_error *err) {
    struct wb_lab *lab = story->lab;
    struct wb_https_settings https = {wb_lab_path(lab, "forge/https"), wb_lab_path(lab, "tls")};

    story->server = wb_https_start(&https, err);
    if (story->server == NULL)
        return false;
    /* Nothing listens at the rsync address, which is ours all the same. */
    struct wb_forge_settings settings = {wb_lab_path(lab, "forge"),
                                         wb_lab_text(lab, "rsync://%s/", wb_lab_address(lab)),
                                         wb_https_base(story->server)};
    story->forge = wb_forge_new(&settings, err);
    if (story->forge == NULL)
        return false;
    struct wb_forge_ca *anchor = wb_forge_add_anchor(story->forge, "demo", NULL);
    struct wb_forge_ca *holder = wb_forge_add_ca(anchor, "holder", NULL);
    wb_forge_set_resources_text(wb_forge_certificate(holder), PREFIX ", 2001:db8::/32");
    story->roa = wb_forge_add_roa_text(holder, "ipv4", HOLDER, PREFIX);
    wb_forge_add_roa_text(holder, "ipv6", HOLDER, "2001:db8::/32");
    if (!wb_forge_publish(story->forge, err))
        return false;
    printf("1. A repository at %s holds a signed ROA: AS%d may announce " PREFIX ".\n",
           wb_https_base(story->server), HOLDER);
    return true;
}

static bool start_daemon(struct story *story, struct wb_error *err) {
    struct wb_lab *lab = story->lab;
    char now[WB_TIME_TEXT_SIZE];

    story->rtr_address = wb_lab_address(lab);
    story->query_address = wb_lab_address(lab);
    story->daemon = wb_lab_start(
        lab,
        WB_ARGV("waybill", "serve", "--tal", wb_forge_tals(story->forge), "--cache",
                wb_lab_path(lab, "cache"), "--ca-file", wb_https_ca_file(story->server),
                "--refresh", "1", "--rtr", story->rtr_address, "--query", story->query_address,
                "--http", "off", "--rtr-notify-interval", "0", "--at", wb_time_text(wb_now(), now)),
        err);
    if (story->daemon == NULL ||
        !wb_child_wait_for_log(story->daemon, "serving ", WB_LAB_PATIENCE_SECONDS, err))
        return false;
    printf("2. `waybill serve` fetches it by RRDP and validates it.\n");
    return true;
}

static void note_change(void *user, const struct wb_change *change) {
    (void)change;
    ((struct router *)user)->told_of_change = true;
}

static struct wb_route route_of(const struct story *story, const struct claim *claim) {
    return (struct wb_route){
        .size = sizeof(struct wb_route),
        .prefix = {WB_IPV4, {192, 0, 2, 0}, claim->length},
        .origin = claim->origin,
        .attribute = claim->with_roa ? story->attribute.bytes : NULL,
        .attribute_size = claim->with_roa ? story->attribute.size : 0,
    };
}

static bool all_ready(void *user) {
    struct story *story = user;
    bool ready = true;

    for (size_t i = 0; i < WB_COUNT(modes); i++) {
        wb_router_process(story->routers[i].library);
        ready &= wb_router_stats(story->routers[i].library)->ready;
    }
    return ready;
}

static bool connect_routers(struct story *story, struct wb_error *err) {
    char cause[WB_MESSAGE_SIZE];

    for (size_t i = 0; i < WB_COUNT(modes); i++) {
        struct wb_router_config config = {
            .size = sizeof config,
            .mode = modes[i].mode,
            .rtr_servers = &story->rtr_address,
            .rtr_server_count = 1,
            .query_servers = &story->query_address,
            .query_server_count = 1,
            .timeout_ms = 1000 * WB_LAB_PATIENCE_SECONDS,
            .attach_timeout_ms = 1000 * WB_LAB_PATIENCE_SECONDS,
            .on_change = note_change,
            .user = &story->routers[i],
        };
        story->routers[i].library = wb_router_new(&config, cause);
        if (story->routers[i].library == NULL)
            return wb_fail(err, NULL, "mode %s: %s", modes[i].name, cause);
    }
    return wb_lab_wait(all_ready, story, WB_LAB_PATIENCE_SECONDS, "the routers to connect", err);
}

static bool attach_roa(struct story *story, struct wb_error *err) {
    struct wb_route route = route_of(story, &claims[0]);
    const struct wb_attachment *attachment =
        wb_router_attach(story->routers[WB_MODE_ATTACH].library, &route, WB_ATTRIBUTES_BUDGET);

    if (attachment == NULL || attachment->form != WB_ATTACHMENT_WHOLE)
        return wb_fail(err, NULL, "the sender did not get its ROA");
    wb_put(&story->attribute, attachment->value, attachment->value_size);
    printf(
        "3. The holder attaches the ROA (%zu bytes) to its route. A router in each mode judges:\n",
        attachment->value_size);
    return true;
}

/* Prints a verdict, and says whether it is the right one on the right grounds. */
static bool judge(struct story *story, size_t mode, const struct claim *claim) {
    struct wb_route route = route_of(story, claim);
    const struct wb_verdict *verdict = wb_router_judge(story->routers[mode].library, &route);
    enum wb_origin_state right = story->revoked ? WB_ORIGIN_NOT_FOUND : claim->under_roa;
    bool by_roa = modes[mode].mode == WB_MODE_ATTACH && right == WB_ORIGIN_VALID;

    printf("  %-*s", mode + 1 < WB_COUNT(modes) ? 9 : 0, wb_origin_state_name(verdict->origin));
    return verdict->origin == right && (!by_roa || verdict->basis == WB_BASIS_ATTACHMENT);
}

static bool judge_all(struct story *story, struct wb_error *err) {
    bool right = true;

    printf("\n%45s", "");
    for (size_t mode = 0; mode < WB_COUNT(modes); mode++)
        printf("  %-*s", mode + 1 < WB_COUNT(modes) ? 9 : 0, modes[mode].name);
    for (const struct claim *claim = claims; claim < claims + WB_COUNT(claims); claim++) {
        printf("\n   %-21s 192.0.2.0/%u AS%u", claim->story, claim->length, claim->origin);
        for (size_t mode = 0; mode < WB_COUNT(modes); mode++)
            if (!judge(story, mode, claim))
                right =
                    wb_fail(err, NULL, "mode %s misjudged \"%s\"", modes[mode].name, claim->story);
    }
    printf("\n\n");
    return right;
}

static bool all_told(void *user) {
    struct story *story = user;
    struct wb_route route = route_of(story, &claims[0]);
    bool told = all_ready(story);

    for (size_t i = 0; told && i < WB_COUNT(modes); i++)
        told = story->routers[i].told_of_change &&
               wb_router_judge(story->routers[i].library, &route)->origin != WB_ORIGIN_VALID;
    return told;
}

static bool revoke_roa(struct story *story, struct wb_error *err) {
    for (size_t i = 0; i < WB_COUNT(modes); i++)
        story->routers[i].told_of_change = false;
    story->revoked = true;
    wb_forge_revoke(story->roa);
    if (!wb_forge_publish(story->forge, err) ||
        !wb_lab_wait(all_told, story, WB_LAB_PATIENCE_SECONDS, "news of the revocation", err))
        return false;
    printf(
        "4. The holder revokes the ROA. The daemon tells the routers, and though the old ROA is\n"
        "   still attached and its signature is still good, it no longer counts:\n");
    return true;
}

static int run(const struct wb_invocation *call) {
    struct wb_error err = {.object = call->command->name};
    struct story story = {.lab = wb_lab_open(&err)};

    bool ok = story.lab != NULL && publish_repository(&story, &err) && start_daemon(&story, &err) &&
              connect_routers(&story, &err) && attach_roa(&story, &err) &&
              judge_all(&story, &err) && revoke_roa(&story, &err) && judge_all(&story, &err);
    if (ok)
        printf("Every verdict was right.\n");
    fflush(stdout);
    if (!ok)
        wb_log_error(WB_LOG_ERROR, &err);
    for (size_t i = 0; i < WB_COUNT(modes); i++)
        wb_router_free(story.routers[i].library);
    wb_child_stop(story.daemon);
    wb_https_stop(story.server);
    wb_forge_free(story.forge);
    wb_buffer_free(&story.attribute);
    wb_lab_close(story.lab);
    return ok ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

const struct wb_command wb_demo_revoke = {
    .name = "revoke",
    .arguments = "",
    .summary = "judge a route and its hijacks in each mode, then revoke the ROA",
    .run = run,
};
