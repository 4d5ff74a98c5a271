#include "router-ext/lib/rtr_table.h"

#include "base/map.h"
#include "router-ext/lib/context.h"
#include "router-ext/lib/footprint.h"
#include "router-ext/lib/resolver.h"
#include "validator/vrp_table.h"

#include <fcntl.h>
#include <malloc.h>
#include <rtrlib/rtrlib.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    /* rtrlib 0.8.0 picks the wrong IPv6 bits past this length, and aborts on a length of 0. */
    LONGEST_SAFE_LENGTH = 95,
    FLAGS_OFFSET = 8, /* In a prefix PDU. */
    /* It needs timers in range, but its transport never times out. */
    UNUSED_REFRESH = 3600,
    UNUSED_EXPIRE = 7200,
    UNUSED_RETRY = 600,
    /* The allocator would keep the memory of a large table from the system. */
    TRIM_AFTER_BYTES = 1 << 20,
};

struct wb_rtr_table {
    pthread_t keeper;
    int bell;
    unsigned version;

    /* rtrlib's threads alone use these. */
    struct tr_socket transport;
    struct rtr_socket socket;
    struct wb_buffer reading;
    struct wb_cursor unread;
    size_t bytes_read;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct wb_buffer inbox, outbox;
    enum wb_rtr_table_state state;
    bool stopping, stopped;

    /* The caller alone uses these. */
    struct wb_buffer fed, found;
    bool fed_end;
    struct wb_map unsafe_vrps; /* Those kept from rtrlib, as keys. */
    bool unsafe_changed;
    struct wb_vrp_table *unsafe_table;
    struct wb_footprint footprint;
};

/* With the lock held. */
static void set_state(struct wb_rtr_table *table, enum wb_rtr_table_state state) {
    if (table->state != WB_RTR_TABLE_BROKEN)
        table->state = state;
    wb_ring(table->bell);
}

/* Makes rtrlib's thread end at its next step, with no pause for a retry. */
static void shut_down(struct wb_rtr_table *table) {
    table->socket.state = RTR_SHUTDOWN;
    table->socket.retry_interval = 0;
}

/* rtrlib has no callback for the end of an update. But once it asks for more after an End of
 * Data, it has applied that update or refused it. */
static bool await_input(struct wb_rtr_table *table) {
    pthread_mutex_lock(&table->lock);
    if (table->state == WB_RTR_TABLE_APPLYING && table->inbox.size == 0)
        set_state(table, table->socket.state == RTR_ESTABLISHED ? WB_RTR_TABLE_STEADY
                                                                : WB_RTR_TABLE_BROKEN);
    wb_buffer_free(&table->reading);
    while (table->inbox.size == 0 && !table->stopping)
        pthread_cond_wait(&table->changed, &table->lock);
    bool goes_on = !table->stopping;
    table->reading = table->inbox;
    table->inbox = (struct wb_buffer){0};
    pthread_mutex_unlock(&table->lock);
    table->unread = wb_buffer_cursor(&table->reading);
    table->bytes_read += table->unread.left;
    return goes_on;
}

static int transport_receive(const void *argument, void *bytes, size_t size, time_t timeout) {
    struct wb_rtr_table *table = (struct wb_rtr_table *)argument;

    (void)timeout;
    if (table->unread.left == 0 && !await_input(table)) {
        shut_down(table);
        return TR_ERROR;
    }
    size = WB_MIN(size, table->unread.left);
    wb_take_copy(&table->unread, bytes, size);
    return (int)size;
}

static int transport_send(const void *argument, const void *bytes, size_t size, time_t timeout) {
    struct wb_rtr_table *table = (struct wb_rtr_table *)argument;

    (void)timeout;
    pthread_mutex_lock(&table->lock);
    wb_put(&table->outbox, bytes, size);
    set_state(table, table->outbox.failed ? WB_RTR_TABLE_BROKEN : table->state);
    pthread_mutex_unlock(&table->lock);
    return (int)size;
}

static void mark_broken(struct wb_rtr_table *table) {
    pthread_mutex_lock(&table->lock);
    set_state(table, WB_RTR_TABLE_BROKEN);
    pthread_mutex_unlock(&table->lock);
}

/* rtrlib closes its transport only after an error. */
static void transport_close(void *table) {
    shut_down(table);
    mark_broken(table);
}

static int transport_open(void *table) {
    (void)table;
    return TR_SUCCESS;
}

static void transport_free(struct tr_socket *transport) {
    (void)transport;
}

static const char *transport_name(void *table) {
    (void)table;
    return "waybill";
}

/* Debian's rtrlib writes debug lines to standard error. So this thread and those that it starts
 * get descriptors of their own: the bell, and /dev/null as 0 to 2. It takes Linux 5.9; before
 * that, the lines show. Raw calls keep sanitizers from taking these for the host's descriptors. */
static void silence_thread(int bell) {
    if (syscall(SYS_close_range, bell + 1, ~0U, CLOSE_RANGE_UNSHARE) != 0)
        return;
    if (bell > 0)
        syscall(SYS_close_range, 0, bell - 1, 0);
    for (int i = 0; i <= STDERR_FILENO; i++)
        syscall(SYS_openat, AT_FDCWD, "/dev/null", O_WRONLY);
}

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
/* rtrlib grows its list of PDUs by 100 at a time, and a sanitizer's realloc() always copies. */
static void *grow_ahead(void *bytes, size_t size) {
    if (size < 65536)
        return realloc(bytes, size);
    return size <= malloc_usable_size(bytes) ? bytes : realloc(bytes, 2 * size);
}

__attribute__((constructor)) static void spare_sanitizers(void) {
    lrtr_set_alloc_functions(malloc, grow_ahead, free);
}
#endif

static void await_stop(struct wb_rtr_table *table) {
    pthread_mutex_lock(&table->lock);
    while (!table->stopping)
        pthread_cond_wait(&table->changed, &table->lock);
    pthread_mutex_unlock(&table->lock);
}

/* Makes every call of rtrlib's manager, since each of them prints. */
static void *keep(void *argument) {
    struct wb_rtr_table *table = argument;
    struct rtr_socket *sockets[] = {&table->socket};
    struct rtr_mgr_group group = {.sockets = sockets, .sockets_len = 1};
    struct rtr_mgr_config *manager = NULL;

    silence_thread(table->bell);
    bool made = rtr_mgr_init(&manager, &group, 1, UNUSED_REFRESH, UNUSED_EXPIRE, UNUSED_RETRY, NULL,
                             NULL, NULL, NULL) == RTR_SUCCESS;
    table->socket.version = table->version;
    table->socket.iv_mode = RTR_INTERVAL_MODE_IGNORE_ANY;
    table->socket.connection_state_fp = NULL; /* The manager's own failover. */
    if (made && rtr_mgr_start(manager) == RTR_SUCCESS)
        pthread_join(table->socket.thread_id, NULL);
    else
        mark_broken(table);
    await_stop(table);
    if (made)
        rtr_mgr_free(manager);
    if (table->bytes_read > TRIM_AFTER_BYTES)
        malloc_trim(0);
    pthread_mutex_lock(&table->lock);
    table->stopped = true;
    wb_ring(table->bell);
    pthread_mutex_unlock(&table->lock);
    return NULL;
}

static void destroy(struct wb_rtr_table *table) {
    struct wb_buffer *buffers[] = {&table->reading, &table->inbox, &table->outbox, &table->fed,
                                   &table->found};

    for (size_t i = 0; i < WB_COUNT(buffers); i++)
        wb_buffer_free(buffers[i]);
    wb_map_free(&table->unsafe_vrps, NULL);
    wb_vrp_table_free(table->unsafe_table);
    pthread_cond_destroy(&table->changed);
    pthread_mutex_destroy(&table->lock);
    free(table);
}

struct wb_rtr_table *wb_rtr_table_new(unsigned version, int bell) {
    struct wb_rtr_table *table = calloc(1, sizeof *table);

    if (table == NULL)
        return NULL;
    table->bell = bell;
    table->version = version;
    table->transport =
        (struct tr_socket){table,          transport_open,    transport_close, transport_free,
                           transport_send, transport_receive, transport_name};
    table->socket.tr_socket = &table->transport;
    pthread_mutex_init(&table->lock, NULL);
    pthread_cond_init(&table->changed, NULL);
    if (wb_thread_start(&table->keeper, keep, table))
        return table;
    destroy(table);
    return NULL;
}

void wb_rtr_table_stop(struct wb_rtr_table *table) {
    pthread_mutex_lock(&table->lock);
    table->stopping = true;
    pthread_cond_broadcast(&table->changed);
    pthread_mutex_unlock(&table->lock);
}

bool wb_rtr_table_has_stopped(struct wb_rtr_table *table) {
    pthread_mutex_lock(&table->lock);
    bool stopped = table->stopped;
    pthread_mutex_unlock(&table->lock);
    return stopped;
}

void wb_rtr_table_free(struct wb_rtr_table *table) {
    wb_rtr_table_stop(table);
    pthread_join(table->keeper, NULL);
    destroy(table);
}

void wb_rtr_table_feed(struct wb_rtr_table *table, struct wb_cursor pdu) {
    wb_put_cursor(&table->fed, pdu);
}

bool wb_rtr_table_feed_prefix(struct wb_rtr_table *table, struct wb_cursor pdu,
                              const struct wb_vrp *vrp, bool announced) {
    wb_footprint_add(&table->footprint, &vrp->prefix);
    if (vrp->prefix.length != 0 && vrp->prefix.length <= LONGEST_SAFE_LENGTH) {
        wb_rtr_table_feed(table, pdu);
        /* rtrlib refuses the reserved flags that it should ignore. */
        if (!table->fed.failed)
            table->fed.bytes[table->fed.size - pdu.left + FLAGS_OFFSET] = announced;
        return true;
    }
    struct wb_vrp padded;
    memset(&padded, 0, sizeof padded);
    padded.prefix = vrp->prefix;
    padded.max_length = vrp->max_length;
    padded.asn = vrp->asn;
    struct wb_cursor key = wb_cursor_of(&padded, sizeof padded);
    table->unsafe_changed = true;
    if (!announced)
        return wb_map_remove(&table->unsafe_vrps, key) != NULL;
    if (wb_map_get(&table->unsafe_vrps, key) != NULL)
        return false;
    table->fed.failed |= !wb_map_put(&table->unsafe_vrps, key, table);
    return true;
}

static bool copy_key(struct wb_cursor key, void *value, void *list) {
    (void)value;
    wb_put_cursor(list, key);
    return true;
}

static bool index_unsafe_vrps(struct wb_rtr_table *table) {
    struct wb_buffer list = {0};

    wb_buffer_reserve(&list, sizeof(struct wb_vrp));
    wb_map_filter(&table->unsafe_vrps, copy_key, &list);
    if (list.failed) {
        wb_buffer_free(&list);
        return false;
    }
    wb_vrp_table_free(table->unsafe_table);
    table->unsafe_table = wb_vrp_table_new((void *)list.bytes, table->unsafe_vrps.count);
    table->unsafe_changed = false;
    return table->unsafe_table != NULL;
}

void wb_rtr_table_feed_end(struct wb_rtr_table *table, struct wb_cursor pdu) {
    wb_rtr_table_feed(table, pdu);
    table->fed_end = true;
    if (table->unsafe_changed && !index_unsafe_vrps(table))
        table->fed.failed = true;
}

enum wb_rtr_table_state wb_rtr_table_exchange(struct wb_rtr_table *table, struct wb_buffer *out) {
    pthread_mutex_lock(&table->lock);
    if (table->fed.size != 0 && !table->fed.failed) {
        wb_put_cursor(&table->inbox, wb_buffer_cursor(&table->fed));
        pthread_cond_broadcast(&table->changed);
    }
    if (table->fed.failed || table->inbox.failed)
        table->state = WB_RTR_TABLE_BROKEN;
    if (table->fed_end && table->state == WB_RTR_TABLE_STEADY)
        table->state = WB_RTR_TABLE_APPLYING;
    if (table->outbox.size != 0) {
        wb_put_cursor(out, wb_buffer_cursor(&table->outbox));
        wb_buffer_clear(&table->outbox);
    }
    enum wb_rtr_table_state state = table->state;
    pthread_mutex_unlock(&table->lock);
    wb_buffer_free(&table->fed);
    table->fed_end = false;
    return state;
}

/* rtrlib's addresses are words in host byte order. */
static struct lrtr_ip_addr address_of(const struct wb_prefix *prefix) {
    struct lrtr_ip_addr address = {.ver = prefix->family == WB_IPV4 ? LRTR_IPV4 : LRTR_IPV6};
    struct wb_cursor bytes = wb_cursor_of(prefix->address, sizeof prefix->address);

    for (size_t i = 0; i < WB_COUNT(address.u.addr6.addr); i++)
        wb_take_u32(&bytes, &address.u.addr6.addr[i]);
    return address;
}

bool wb_rtr_table_find(struct wb_rtr_table *table, const struct wb_prefix *route, uint32_t origin,
                       const struct wb_vrp **vrps, size_t *count) {
    struct lrtr_ip_addr address = address_of(route);
    struct pfx_record *records = NULL;
    unsigned record_count = 0;
    enum pfxv_state state;

    if (wb_footprint_may_cover(&table->footprint, route) &&
        pfx_table_validate_r(table->socket.pfx_table, &records, &record_count, origin, &address,
                             route->length, &state) != PFX_SUCCESS)
        return false;
    wb_buffer_clear(&table->found);
    for (unsigned i = 0; i < record_count; i++) {
        struct wb_vrp vrp = {*route, records[i].max_len, records[i].asn};
        wb_prefix_truncate(&vrp.prefix, records[i].min_len);
        wb_put(&table->found, &vrp, sizeof vrp);
    }
    free(records);
    if (table->unsafe_table != NULL)
        for (const struct wb_vrp *vrp = wb_vrp_table_first_covering(table->unsafe_table, route);
             vrp != NULL; vrp = wb_vrp_table_next_covering(table->unsafe_table, vrp))
            wb_put(&table->found, vrp, sizeof *vrp);
    *vrps = (const void *)table->found.bytes;
    *count = table->found.size / sizeof **vrps;
    return !table->found.failed;
}
