#include "bench/crossover/testbed.h"

#include "base/clock.h"
#include "base/file.h"
#include "base/net.h"
#include "base/random.h"
#include "bench/forge/twin.h"
#include "bench/lab/usage.h"
#include "rp/import/vrp_file.h"
#include "rp/rtr/pdu.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

enum {
    LOAD_SECONDS = 1800,
    CALM_MS = 100,
    LEAN_CA_VRPS = 1000,
    READ_SIZE = 256 << 10,
};

static const double calm_cpu_seconds = 0.002;

bool wb_testbed_forge(struct wb_lab *lab, const struct wb_findings *findings, size_t size,
                      bool lean, const char **tals, const char **tree, struct wb_error *err) {
    struct wb_forge *forge =
        wb_forge_new(&(struct wb_forge_settings){wb_lab_path(lab, "forge")}, err);
    struct wb_twin twin = {0};
    size_t count = 0;

    for (size_t i = 0; i < findings->issuers.count; i++)
        count += findings->issuers.items[i].batch->vrp_count;
    struct wb_twin_shape shape = {size < count ? (double)size / (double)count : 0};
    if (lean) {
        shape.roas = 1;
        shape.cas = 1 + WB_MIN(size, count) / LEAN_CA_VRPS;
    }
    if (forge != NULL) {
        wb_twin_build(forge, findings, &shape, &twin);
        *tals = wb_lab_text(lab, "%s", wb_forge_tals(forge));
        *tree = wb_lab_text(lab, "%s", wb_forge_tree(forge));
    }
    bool forged = forge != NULL && wb_forge_publish(forge, err);
    wb_twin_free(&twin);
    wb_forge_free(forge);
    return forged;
}

static size_t count_editions(struct wb_child *daemon) {
    size_t count = 0;

    for (const char *at = wb_child_log(daemon); (at = strstr(at, " at serial ")) != NULL; at++)
        count++;
    return count;
}

/* A daemon that is still validating or tidying up would slow the routers. */
static bool is_calm(struct wb_child *daemon) {
    double before = wb_cpu_seconds_of(wb_child_pid(daemon));

    wb_sleep_ms(CALM_MS);
    return wb_cpu_seconds_of(wb_child_pid(daemon)) - before < calm_cpu_seconds;
}

static bool has_settled(void *user) {
    struct wb_testbed *testbed = user;
    struct wb_child *daemon = testbed->daemon;

    return !wb_child_running(daemon) || strstr(wb_child_log(daemon), "refresh failed") != NULL ||
           (count_editions(daemon) > testbed->editions && is_calm(daemon));
}

static bool await_edition(struct wb_testbed *testbed, struct wb_error *err) {
    size_t before = testbed->editions;

    if (!wb_lab_wait(has_settled, testbed, LOAD_SECONDS, "the RP's data", err))
        return false;
    testbed->editions = count_editions(testbed->daemon);
    return testbed->editions > before ||
           wb_fail(err, NULL, "the RP has no data: %s", wb_child_last_message(testbed->daemon));
}

static bool write_filters(const struct wb_testbed *testbed, const char *list,
                          struct wb_error *err) {
    char *text = wb_format("{\"slurmVersion\": 1, \"validationOutputFilters\": {"
                           "\"prefixFilters\": [%s], \"bgpsecFilters\": []},"
                           "\"locallyAddedAssertions\": {"
                           "\"prefixAssertions\": [], \"bgpsecAssertions\": []}}\n",
                           list);
    bool written = wb_file_replace(testbed->filters, 0644, wb_cursor_of_text(text), err);

    free(text);
    return written;
}

bool wb_testbed_serve(struct wb_testbed *testbed, const struct wb_testbed_source *source,
                      struct wb_error *err) {
    struct wb_lab *lab = testbed->lab;
    WB_ARRAY(const char *) argv = {0};
    char now[WB_TIME_TEXT_SIZE];

    testbed->rtr = wb_lab_address(lab);
    testbed->query = wb_lab_address(lab);
    testbed->filters = wb_lab_text(lab, "%s-%s.json", wb_lab_path(lab, "filters"), testbed->rtr);
    const char *const *fixed =
        WB_ARGV("waybill", "serve", "--rtr", testbed->rtr, "--query", testbed->query, "--http=off",
                "--refresh=86400", "--max-age=0", "--rtr-notify-interval=0", "--slurm",
                testbed->filters, "--at", wb_time_text(wb_now(), now),
                source->from != NULL ? wb_lab_text(lab, "--from=%s", source->from) : "--offline");
    while (*fixed != NULL)
        *WB_PUSH(&argv) = *fixed++;
    for (size_t i = 0; i < source->tals.count; i++)
        *WB_PUSH(&argv) = wb_lab_text(lab, "--tal=%s", source->tals.items[i]);
    if (source->cache != NULL)
        *WB_PUSH(&argv) = wb_lab_text(lab, "--cache=%s", source->cache);
    *WB_PUSH(&argv) = NULL;
    if (write_filters(testbed, "", err))
        testbed->daemon = wb_lab_start(lab, argv.items, err);
    free(argv.items);
    return testbed->daemon != NULL && await_edition(testbed, err);
}

/* The high half scatters the ASes, and the low half names them. */
static uint64_t scattered(uint32_t asn) {
    return wb_random_next(&(struct wb_random){asn}) << 32 | asn;
}

static int compare_numbers(const void *a, const void *b) {
    return WB_COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

bool wb_testbed_thin(struct wb_testbed *testbed, const struct wb_vrp_table *whole, size_t size,
                     struct wb_error *err) {
    size_t count = wb_vrp_table_count(whole), kept = 0;
    uint64_t *holders = wb_alloc(count, sizeof *holders);
    struct wb_buffer list = {0};

    for (size_t i = 0; i < count; i++)
        holders[i] = scattered(wb_vrp_table_items(whole)[i].asn);
    qsort(holders, count, sizeof *holders, compare_numbers);
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && holders[end] == holders[start])
            end++;
        if (kept + end - start <= size)
            kept += end - start;
        else
            wb_put_format(&list, "%s{\"asn\": %u}", list.size != 0 ? ",\n" : "",
                          (uint32_t)holders[start]);
    }
    testbed->editions = count_editions(testbed->daemon);
    bool changes = kept != 0 && kept != (testbed->served != 0 ? testbed->served : count);
    bool thinned = !changes || (write_filters(testbed, wb_buffer_text(&list), err) &&
                                await_edition(testbed, err));
    if (changes)
        testbed->served = kept;
    wb_buffer_free(&list);
    free(holders);
    return thinned;
}

struct download {
    struct wb_buffer unread;
    WB_ARRAY(struct wb_vrp) vrps;
    bool is_done;
};

/* RFC 8210 sections 5.6 and 5.7. */
static bool take_prefix(struct wb_cursor body, uint8_t family, struct wb_vrp *vrp) {
    vrp->prefix.family = family;
    return wb_skip(&body, 1) && wb_take_u8(&body, &vrp->prefix.length) &&
           wb_take_u8(&body, &vrp->max_length) && wb_skip(&body, 1) &&
           wb_take_copy(&body, vrp->prefix.address, wb_family_bits(family) / 8) &&
           wb_take_u32(&body, &vrp->asn) && wb_vrp_check(vrp, NULL);
}

static bool take_pdus(struct download *download, struct wb_error *err) {
    struct wb_cursor in = wb_buffer_cursor(&download->unread), rest = in, body;
    struct wb_rtr_header header;

    for (; !download->is_done && wb_rtr_take_header(&in, &header); rest = in) {
        if (header.size < WB_RTR_HEADER_SIZE || header.size > WB_RTR_MAX_PDU_SIZE)
            return wb_fail(err, NULL, "it does not speak RTR");
        if (!wb_take(&in, header.size - WB_RTR_HEADER_SIZE, &body))
            break;
        if (header.type == WB_RTR_ERROR_REPORT)
            return wb_fail(err, NULL, "it reports: %s", wb_rtr_error_name(header.field));
        if (download->vrps.count == WB_MAX_IMPORTED_ENTRIES)
            return wb_fail(err, NULL, "it has over %d VRPs", WB_MAX_IMPORTED_ENTRIES);
        if ((header.type == WB_RTR_IPV4_PREFIX || header.type == WB_RTR_IPV6_PREFIX) &&
            !take_prefix(body, header.type == WB_RTR_IPV4_PREFIX ? WB_IPV4 : WB_IPV6,
                         WB_PUSH(&download->vrps)))
            return wb_fail(err, "RFC 8210 section 5.6", "a prefix PDU is malformed");
        download->is_done = header.type == WB_RTR_END_OF_DATA;
    }
    wb_buffer_drop(&download->unread, download->unread.size - rest.left);
    return true;
}

static bool becomes_ready(int socket, short event) {
    errno = ETIMEDOUT;
    return poll(&(struct pollfd){socket, event}, 1, 1000 * WB_LAB_PATIENCE_SECONDS) == 1;
}

static bool download_all(int socket, struct download *download, struct wb_error *err) {
    static const uint8_t reset_query[] = {1, WB_RTR_RESET_QUERY, 0, 0, 0, 0, 0, WB_RTR_HEADER_SIZE};
    struct wb_buffer *unread = &download->unread;

    if (!becomes_ready(socket, POLLOUT) ||
        send(socket, reset_query, sizeof reset_query, MSG_NOSIGNAL) < 0)
        return wb_fail(err, NULL, "%s", strerror(errno));
    while (!download->is_done) {
        if (!wb_buffer_reserve(unread, READ_SIZE))
            wb_out_of_memory();
        ssize_t size = becomes_ready(socket, POLLIN)
                           ? recv(socket, unread->bytes + unread->size, READ_SIZE, 0)
                           : -1;
        if (size <= 0)
            return wb_fail(err, NULL, "%s", size < 0 ? strerror(errno) : "it hung up");
        unread->size += (size_t)size;
        if (!take_pdus(download, err))
            return false;
    }
    return download->vrps.count != 0 || wb_fail(err, NULL, "it has no VRPs");
}

struct wb_vrp_table *wb_testbed_read_table(const struct wb_testbed *testbed, struct wb_error *err) {
    struct download download = {0};
    struct wb_address address;
    int socket = wb_address_parse(testbed->rtr, &address, err) ? wb_connect(&address, err) : -1;
    bool is_whole = socket >= 0 && download_all(socket, &download, err);

    if (socket >= 0)
        close(socket);
    wb_buffer_free(&download.unread);
    if (!is_whole) {
        wb_error_set(err, err->rule, "RTR server %s: %s", testbed->rtr, err->cause);
        free(download.vrps.items);
        return NULL;
    }
    struct wb_vrp_table *table = wb_vrp_table_new(download.vrps.items, download.vrps.count);
    if (table == NULL)
        wb_out_of_memory();
    return table;
}
