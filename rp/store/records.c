/* The walk's records. They come one by one from many threads, and are written in batches. */
#include "rp/store/private.h"

enum {
    BATCH_SIZE = 2 << 20,
    MAX_QUEUE_SIZE = 8 << 20, /* Past it, a caller waits for the write that is under way. */
};

bool wb_reader_record(struct wb_reader *reader, struct wb_cursor key, struct wb_cursor *value) {
    struct wb_key name = wb_name_key(key);
    struct wb_record_row record = {0};
    struct wb_cursor bytes;
    bool found = wb_get_sealed(&reader->txn, WB_TABLE_RECORDS, wb_key_cursor(&name), &bytes) &&
                 wb_record_parse(&reader->txn, bytes, &record);

    *value = record.value;
    return found;
}

static bool write_records(struct wb_store *store, struct wb_cursor queue, struct wb_error *err) {
    struct wb_database *database = wb_store_database(store);
    struct wb_txn txn = wb_txn_write(database);
    struct wb_buffer value = {0};
    struct wb_record_row record;
    struct wb_cursor bytes;

    while (wb_take_sized32(&queue, &bytes) && wb_record_parse(&txn, bytes, &record)) {
        struct wb_key name = wb_name_key(record.key);
        wb_buffer_clear(&value);
        wb_put_cursor(&value, bytes);
        wb_put_sealed(&txn, WB_TABLE_RECORDS, wb_key_cursor(&name), &value);
    }
    wb_buffer_free(&value);
    wb_database_release(database);
    return wb_txn_commit(&txn, err);
}

/* Under the flush lock. */
static void write_queue(struct wb_store *store) {
    pthread_mutex_lock(&store->queue_lock);
    struct wb_buffer queue = store->queue;
    store->queue = (struct wb_buffer){0};
    pthread_mutex_unlock(&store->queue_lock);

    if (queue.failed)
        wb_out_of_memory();
    if (queue.size != 0 && !write_records(store, wb_buffer_cursor(&queue), &store->flush_error))
        store->flush_failed = true;
    wb_buffer_free(&queue);
}

void wb_store_put_record(struct wb_store *store, struct wb_cursor key, struct wb_cursor value,
                         struct wb_cursor pins) {
    struct wb_buffer *queue = &store->queue;

    pthread_mutex_lock(&store->queue_lock);
    wb_put_u32(queue, (uint32_t)(4 + key.left + 4 + pins.left + value.left));
    wb_put_u32(queue, (uint32_t)key.left);
    wb_put_cursor(queue, key);
    wb_put_u32(queue, (uint32_t)pins.left);
    wb_put_cursor(queue, pins);
    wb_put_cursor(queue, value);
    size_t size = queue->size;
    pthread_mutex_unlock(&store->queue_lock);

    if (size >= MAX_QUEUE_SIZE)
        pthread_mutex_lock(&store->flush_lock);
    else if (size < BATCH_SIZE || pthread_mutex_trylock(&store->flush_lock) != 0)
        return;
    write_queue(store);
    pthread_mutex_unlock(&store->flush_lock);
}

bool wb_store_flush(struct wb_store *store, struct wb_error *err) {
    pthread_mutex_lock(&store->flush_lock);
    write_queue(store);
    bool written = !store->flush_failed || wb_fail(err, NULL, "%s", store->flush_error.cause);
    store->flush_failed = false;
    pthread_mutex_unlock(&store->flush_lock);
    return written;
}
