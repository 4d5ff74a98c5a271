/* The first byte picks the parser: a kind of file, a DHKI message, or evidence from AS1 to AS2. */
#include "schemes/id2r/dhki.h"
#include "schemes/id2r/lib/id2r.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum {
    REQUEST = WB_ID2R_KEY + 1,
    ANSWER,
    EVIDENCE,
};

static struct wb_dhki_server server = {{.lifetime = UINT32_MAX, 1, 1, {{1}}}};
static struct wb_id2r_ticket ticket;
static void *verifier;

static void set_up(void) {
    struct wb_buffer file = {0};

    if (!wb_dhki_set_up(&server.parameters, &server.share, NULL) ||
        !wb_dhki_enrol(&server, (struct wb_id2r_identity){1, 1, 1}, &ticket, NULL))
        abort();
    *WB_PUSH(&server.routers) = 1;
    wb_id2r_put_file(&file, WB_ID2R_PARAMETERS, &server.parameters);
    verifier = wb_path_id2r.open((struct wb_cursor){0}, wb_buffer_cursor(&file), NULL);
    wb_buffer_free(&file);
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
           wb_path_id2r.verify(verifier, &route, in, NULL, &err);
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

    if (verifier == NULL)
        set_up();
    if (!wb_take_u8(&in, &kind))
        return 0;
    if (kind <= WB_ID2R_KEY)
        wb_id2r_parse_file(in, kind, &content, NULL);
    else if (is_accepted(kind, in, &out))
        abort();
    wb_buffer_free(&out);
    return 0;
}
