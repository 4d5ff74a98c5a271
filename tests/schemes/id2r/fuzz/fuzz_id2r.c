/* The first byte picks the parser: a kind of file, a DHKI message, evidence from AS1 to AS2,
 * or a connection to a share server. */
#include "schemes/id2r/dhki.h"
#include "schemes/id2r/lib/id2r.h"
#include "tests/support/conversation.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum {
    REQUEST = WB_ID2R_KEY + 1,
    ANSWER,
    EVIDENCE,
    CONNECTION,
};

static struct wb_dhki_server server = {{.lifetime = UINT32_MAX, 1, 1, {{1}}}};
static struct wb_id2r_ticket ticket;
static void *router; /* Of AS2. */

static void set_up(void) {
    struct wb_buffer file = {0}, key_file = {0};
    struct wb_id2r_key key = {{2, 1, 1}};
    struct wb_id2r_name name;

    if (!wb_dhki_set_up(&server.parameters, &server.share, NULL) ||
        !wb_dhki_enrol(&server, (struct wb_id2r_identity){1, 1, 1}, &ticket, NULL))
        abort();
    *WB_PUSH(&server.routers) = 1;
    /* With a threshold of one, the share is the master key. */
    key.point = wb_ibs_extract(server.share.value, wb_id2r_router_name(key.identity, &name));
    wb_id2r_put_file(&key_file, WB_ID2R_KEY, &key);
    wb_id2r_put_file(&file, WB_ID2R_PARAMETERS, &server.parameters);
    router = wb_path_id2r.open(wb_buffer_cursor(&key_file), wb_buffer_cursor(&file), NULL);
    if (router == NULL)
        abort();
    wb_buffer_free(&key_file);
    wb_buffer_free(&file);
}

static void sign_on(struct wb_cursor evidence, struct wb_buffer *out) {
    const struct wb_crossing route = {{WB_IPV4}, (const uint32_t[]){2, 1}, 2, 3};

    wb_path_id2r.sign(router, &route, evidence, 0, &(int64_t){1}, out, NULL);
}

static void connect_to_server(struct wb_cursor in) {
    struct conversation client = conversation_start(&wb_dhki_protocol, &server);
    size_t step = 1 + in.left % 29;
    struct wb_cursor piece;

    while (in.left != 0 && wb_take(&in, WB_MIN(in.left, step), &piece))
        if (conversation_turn(&client, piece) == WB_TURN_CLOSE)
            break;
    if (client.said.size > WB_DHKI_HEADER_SIZE + WB_DHKI_MAX_BODY)
        abort();
    conversation_end(&client);
}

/* The master key is new, so whatever is accepted is a forgery. */
static bool is_accepted(uint8_t kind, struct wb_cursor in, struct wb_buffer *out) {
    const struct wb_crossing route = {{WB_IPV4}, (const uint32_t[]){1}, 1, 2};
    struct wb_dhki_collection collection = {&server.parameters, &ticket};
    struct wb_id2r_ticket renewed = ticket;
    struct wb_path_outline outline;
    struct wb_error err = {0};

    if (kind == REQUEST)
        return wb_dhki_answer(&server, in, 0, out, &err);
    if (kind == ANSWER)
        return wb_dhki_take_share(&collection, in, &err) ||
               wb_dhki_take_voucher(&server.parameters, in, &renewed, &err);
    return kind == EVIDENCE && wb_path_id2r.examine(&route, in, 0, &outline, &err) &&
           wb_path_id2r.verify(router, &route, in, NULL, &err);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static union {
        struct wb_id2r_parameters parameters;
        struct wb_id2r_share share;
        struct wb_id2r_ticket ticket;
        struct wb_id2r_key key;
    } content;
    struct wb_cursor in = wb_cursor_of(data, size);
    struct wb_buffer out = {0};
    uint8_t kind;

    if (router == NULL)
        set_up();
    if (!wb_take_u8(&in, &kind))
        return 0;
    if (kind <= WB_ID2R_KEY)
        wb_id2r_parse_file(in, kind, &content, NULL);
    else if (kind == CONNECTION)
        connect_to_server(in);
    else if (is_accepted(kind, in, &out))
        abort();
    if (kind == EVIDENCE)
        sign_on(in, &out);
    wb_buffer_free(&out);
    return 0;
}
