/* Whatever a router sends, the cache answers in whole PDUs. */
#include "rp/rtr/pdu.h"
#include "rp/rtr/session.h"
#include "tests/support/conversation.h"
#include "tests/support/local_files.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_output(struct wb_cursor said) {
    struct wb_rtr_header header;
    while (said.left != 0)
        if (!wb_rtr_take_header(&said, &header) || header.version > WB_RTR_HIGHEST_VERSION ||
            !wb_rtr_type_exists(header.version, header.type) ||
            !wb_skip(&said, header.size - WB_RTR_HEADER_SIZE))
            abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static struct wb_rtr_cache cache = {.settings.max_version = WB_RTR_HIGHEST_VERSION};
    if (cache.feed == NULL) {
        const struct wb_snapshot *snapshot =
            snapshot_from_text("{'roas': [{'asn': 1, 'prefix': '10.0.0.0/8', 'maxLength': 8}],"
                               " 'aspas': [{'customer': 1, 'providers': [2]}]}",
                               NULL);
        cache.feed = wb_rtr_feed_first(snapshot, 0);
        wb_snapshot_release(snapshot);
    }
    struct conversation router = conversation_start(&wb_rtr_protocol, &cache);
    struct wb_cursor in = {data, size}, piece;
    for (bool is_open = true; is_open && in.left != 0;) {
        wb_take(&in, WB_MIN(in.left, 1 + size % 29), &piece);
        is_open = conversation_turn(&router, piece) != WB_TURN_CLOSE;
        check_output(wb_buffer_cursor(&router.said));
    }
    conversation_end(&router);
    return 0;
}
