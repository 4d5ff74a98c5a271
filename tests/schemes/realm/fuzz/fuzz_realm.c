/* Records, frames, packets and files, each by itself. */
#include "schemes/realm/net/frame.h"
#include "schemes/realm/router/forwarder.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* What parses has one encoding. */
static void check_records(struct wb_cursor in) {
    struct wb_buffer again = {0};
    struct wb_realm_entry entry;
    struct wb_realm_mapping mapping;
    struct wb_realm_path path;

    if (wb_realm_entry_read(in, &entry, NULL))
        wb_realm_entry_put(&again, &entry);
    if (wb_realm_mapping_parse(in, &mapping, NULL))
        wb_realm_mapping_put(&again, &mapping);
    if (wb_realm_path_parse(in, &path, NULL))
        wb_realm_path_put(&again, &path);
    if (again.size != 0 && !wb_cursor_equal(wb_buffer_cursor(&again), in))
        abort();
    wb_buffer_free(&again);
}

static void check_packet(struct wb_cursor in) {
    struct wb_realm_packet packet, reply;
    struct wb_buffer error = {0};

    if (!wb_realm_packet_parse(in, &packet))
        return;
    wb_realm_flow_hash(&packet);
    if (wb_realm_put_error(&error, packet.destination, &packet, WB_REALM_LEAST_MTU) &&
        (error.size > WB_REALM_LEAST_MTU ||
         !wb_realm_packet_parse(wb_buffer_cursor(&error), &reply)))
        abort();
    wb_buffer_free(&error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_cursor in = wb_cursor_of(data, size);
    struct wb_realm_frame frame;
    struct wb_realm_key key;

    check_records(in);
    check_packet(in);
    wb_realm_label_parse(in, &(struct wb_realm_label){0}, NULL);
    wb_realm_device_parse(in, &(struct wb_realm_device){0}, NULL);
    wb_realm_mapping_parse_file(in, &(struct wb_realm_mapping){0}, NULL);
    wb_realm_key_parse(in, &key, NULL);
    wb_realm_key_free(&key);
    while (wb_realm_take_frame(&in, &frame, NULL) == WB_REALM_COMPLETE)
        check_records(frame.body);
    return 0;
}
