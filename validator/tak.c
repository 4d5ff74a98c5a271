#include "validator/tak.h"

#include "base/text.h"
#include "validator/der.h"

#define KEY_RULE "RFC 9691 section 2.2.1"
#define TAK_RULE "RFC 9691 section 2.2.2"
#define VALIDATION_RULE "RFC 9691 section 2.3"

static void check_comments(struct wb_cursor list, struct wb_faults *faults) {
    struct wb_cursor comment;
    while (list.left != 0 && wb_der_expect(&list, WB_DER_UTF8_STRING, &comment,
                                           WB_FIELD("a comment", KEY_RULE), faults))
        if (memchr(comment.at, '\n', comment.left) || memchr(comment.at, '\r', comment.left))
            wb_faults_add(faults, KEY_RULE, "a comment has a line break");
}

static void check_uris(struct wb_cursor list, struct wb_faults *faults) {
    struct wb_cursor uri;
    if (list.left == 0)
        wb_faults_add(faults, KEY_RULE, "a key has no certificate URI");
    while (list.left != 0 && wb_der_expect(&list, WB_DER_IA5_STRING, &uri,
                                           WB_FIELD("a certificate URI", KEY_RULE), faults)) {
        const char *flaw = wb_uri_is_rsync(uri) || wb_uri_is_https(uri)
                               ? wb_uri_flaw(uri)
                               : "is neither rsync nor HTTPS";
        if (flaw != NULL)
            wb_faults_add(faults, KEY_RULE, "a certificate URI %s: %.*s", flaw, WB_QUOTE(uri));
    }
}

static bool parse_key(struct wb_cursor *in, struct wb_tak_key *key, struct wb_faults *faults) {
    struct wb_cursor fields;
    if (!wb_der_expect(in, WB_DER_SEQUENCE, &fields, WB_FIELD("a TAKey", KEY_RULE), faults) ||
        !wb_der_expect(&fields, WB_DER_SEQUENCE, &key->comments,
                       WB_FIELD("the list of comments", KEY_RULE), faults) ||
        !wb_der_expect(&fields, WB_DER_SEQUENCE, &key->uris,
                       WB_FIELD("the list of certificate URIs", KEY_RULE), faults))
        return false;
    key->spki = fields;
    check_comments(key->comments, faults);
    check_uris(key->uris, faults);
    wb_rsa_spki_check(key->spki, faults);
    return true;
}

static void parse_content(struct wb_tak *tak, struct wb_faults *faults) {
    const struct wb_field *key_field = WB_FIELD("a key", TAK_RULE);
    struct wb_cursor fields, wrapper;
    if (!wb_der_expect_only(tak->object.content, WB_DER_SEQUENCE, &fields,
                            WB_FIELD("the TAK's content", TAK_RULE), faults))
        return;
    if (wb_der_take(&fields, WB_DER_INTEGER, &wrapper))
        wb_faults_add(faults, TAK_RULE, "the TAK's version must be 0, a default that DER omits");
    if (!parse_key(&fields, &tak->keys[WB_TAK_CURRENT], faults))
        return;
    for (unsigned slot = WB_TAK_PREDECESSOR; slot < WB_TAK_SLOTS; slot++)
        if (wb_der_take(&fields, (uint8_t)(WB_DER_EXPLICIT + slot - WB_TAK_PREDECESSOR),
                        &wrapper) &&
            parse_key(&wrapper, &tak->keys[slot], faults))
            wb_der_expect_end(wrapper, key_field, faults);
    wb_der_expect_end(fields, key_field, faults);
}

bool wb_tak_parse(struct wb_cursor bytes, struct wb_tak *out, struct wb_faults *faults) {
    size_t before = faults->count;
    uint8_t id[WB_KEY_ID_SIZE];
    *out = (struct wb_tak){0};
    wb_signed_object_parse(bytes, WB_TYPE_TAK, &out->object, faults);
    if (out->object.has_content)
        parse_content(out, faults);
    wb_signed_object_check_inherits(&out->object, VALIDATION_RULE, faults);
    if (out->object.ee.decoded && wb_key_id(out->keys[WB_TAK_CURRENT].spki, id) &&
        !wb_cursor_equal(out->object.ee.aki, wb_cursor_of(id, sizeof id)))
        wb_faults_add(faults, VALIDATION_RULE, "the current key did not issue the EE certificate");
    return faults->count == before;
}

bool wb_tak_next_text(struct wb_cursor *list, struct wb_cursor *out) {
    uint8_t tag;
    return wb_der_take_any(list, &tag, out);
}
