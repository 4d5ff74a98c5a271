/* Whatever a query client sends, the server answers in whole frames. */
#include "rp/query/session.h"
#include "tests/support/conversation.h"
#include "tests/support/local_files.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static struct wb_query_cache cache;
    if (cache.data.snapshot == NULL)
        cache.data.snapshot =
            snapshot_from_text("{'roas': [{'asn': 1, 'prefix': '0.0.0.0/1', 'maxLength': 8}],"
                               " 'aspas': [{'customer': 1, 'providers': [2]}]}",
                               NULL);
    struct conversation client = conversation_start(&wb_query_protocol, &cache);
    if (size % 8 != 0)
        wb_query_put_request(&client.unread, &(struct wb_query_request){WB_QUERY_HELLO});
    conversation_turn(&client, wb_cursor_of(data, size));

    struct wb_query_frame frame;
    for (struct wb_cursor said = wb_buffer_cursor(&client.said); said.left != 0;)
        if (wb_query_take_frame(&said, WB_QUERY_MAX_ANSWER, &frame) != WB_QUERY_WHOLE)
            abort();
    conversation_end(&client);
    return 0;
}
