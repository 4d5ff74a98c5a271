#include "validator/inspect/describe.h"

#include "base/text.h"
#include "validator/name.h"

static void print_name(struct wb_printer *printer, const char *key, struct wb_cursor name) {
    struct wb_buffer text = {0};
    wb_put_name(&text, name);
    wb_print_cursor(printer, key, wb_buffer_cursor(&text));
    wb_buffer_free(&text);
}

static void print_serial(struct wb_printer *printer, struct wb_cursor serial) {
    char text[WB_SERIAL_TEXT_SIZE];
    wb_print_text(printer, "serial", wb_serial_text(serial, text));
}

static void print_integer(struct wb_printer *printer, const char *key, struct wb_cursor integer) {
    char text[WB_INTEGER_TEXT_SIZE];
    wb_print_text(printer, key, integer.left != 0 ? wb_der_integer_text(integer, text) : "");
}

static void print_lines(struct wb_printer *printer, const char *key, struct wb_cursor text) {
    if (text.left == 0 && !printer->as_json)
        return;
    wb_print_list(printer, key);
    for (struct wb_cursor line; wb_take_until(&text, '\n', &line);)
        if (wb_trim(line).left != 0)
            wb_print_cursor(printer, NULL, wb_trim(line));
    wb_print_list_end(printer);
}

static void print_key(struct wb_printer *printer, struct wb_cursor spki) {
    uint8_t id[WB_KEY_ID_SIZE];
    wb_print_hex(printer, "ski", wb_cursor_of(id, wb_key_id(spki, id) ? sizeof id : 0));
    wb_print_base64(printer, "public_key", spki);
}

static void describe_resources(struct wb_printer *printer, const struct wb_claim *claims) {
    static const char *const keys[WB_RESOURCE_KINDS] = {"ipv4", "ipv6", "as"};
    char text[WB_RANGE_TEXT_SIZE];
    wb_print_group(printer, "resources");
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++) {
        struct wb_cursor list = claims[kind].list;
        if (claims[kind].form != WB_CLAIM_LIST) {
            wb_print_text(printer, keys[kind],
                          claims[kind].form == WB_CLAIM_INHERIT ? "inherit" : "");
            continue;
        }
        wb_print_list(printer, keys[kind]);
        for (struct wb_range range; wb_claim_next(&list, kind, &range);)
            wb_print_text(printer, NULL, wb_range_text(range, kind, text));
        wb_print_list_end(printer);
    }
    wb_print_group_end(printer);
}

static const char *role_name(enum wb_cert_role role) {
    return role == WB_CERT_ANCHOR   ? "anchor"
           : role == WB_CERT_CA     ? "ca"
           : role == WB_CERT_ROUTER ? "router"
                                    : "ee";
}

void wb_describe_cert(struct wb_printer *printer, const struct wb_cert *cert) {
    if (!cert->decoded)
        return;
    wb_print_text(printer, "role", role_name(cert->role));
    print_serial(printer, cert->serial);
    print_name(printer, "issuer", cert->issuer);
    print_name(printer, "subject", cert->subject);
    wb_print_time(printer, "not_before", cert->not_before);
    wb_print_time(printer, "not_after", cert->not_after);
    wb_print_hex(printer, "ski", cert->ski);
    wb_print_hex(printer, "aki", cert->aki);
    if (printer->as_json || cert->role == WB_CERT_ROUTER)
        wb_print_base64(printer, "public_key", cert->spki);
    wb_print_cursor(printer, "issuer_uri", cert->issuer_uri);
    wb_print_cursor(printer, "crl_uri", cert->crl_uri);
    wb_print_cursor(printer, "repository_uri", cert->repository_uri);
    wb_print_cursor(printer, "manifest_uri", cert->manifest_uri);
    wb_print_cursor(printer, "notify_uri", cert->notify_uri);
    wb_print_cursor(printer, "object_uri", cert->object_uri);
    describe_resources(printer, cert->claims);
}

void wb_describe_crl(struct wb_printer *printer, const struct wb_crl *crl) {
    struct wb_cursor entries = crl->entries;
    if (!crl->decoded)
        return;
    print_name(printer, "issuer", crl->issuer);
    wb_print_hex(printer, "aki", crl->aki);
    print_integer(printer, "number", crl->number);
    wb_print_time(printer, "this_update", crl->this_update);
    wb_print_time(printer, "next_update", crl->next_update);
    wb_print_list(printer, "revoked");
    for (struct wb_crl_entry entry; wb_crl_next(&entries, &entry);) {
        wb_print_row(printer);
        print_serial(printer, entry.serial);
        wb_print_time(printer, "at", entry.revoked_at);
        wb_print_row_end(printer);
    }
    wb_print_list_end(printer);
}

void wb_describe_tal(struct wb_printer *printer, const struct wb_tal *tal) {
    print_lines(printer, "comments", wb_cursor_of_text(tal->comment != NULL ? tal->comment : ""));
    wb_print_list(printer, "uris");
    for (size_t i = 0; i < tal->uri_count; i++)
        wb_print_text(printer, NULL, tal->uris[i]);
    wb_print_list_end(printer);
    print_key(printer, wb_cursor_of(tal->spki, tal->spki[0] != 0 ? sizeof tal->spki : 0));
}

void wb_describe_signed_object(struct wb_printer *printer, const struct wb_signed_object *object) {
    if (!object->ee.decoded)
        return;
    wb_print_time(printer, "signing_time", object->signing_time);
    wb_print_text(printer, "encoding", object->is_ber ? "BER" : "DER");
    wb_print_group(printer, "certificate");
    wb_describe_cert(printer, &object->ee);
    wb_print_group_end(printer);
}

void wb_describe_roa(struct wb_printer *printer, const struct wb_roa *roa) {
    struct wb_roa_vrps vrps = roa->vrps;
    char text[WB_PREFIX_TEXT_SIZE];
    if (roa->vrp_count == 0)
        return;
    wb_print_number(printer, "asn", vrps.asn);
    wb_print_list(printer, "prefixes");
    for (struct wb_vrp vrp; wb_roa_next(&vrps, &vrp);) {
        wb_print_row(printer);
        wb_print_text(printer, "prefix", wb_prefix_text(&vrp.prefix, text));
        wb_print_number(printer, "max_length", vrp.max_length);
        wb_print_row_end(printer);
    }
    wb_print_list_end(printer);
}

void wb_describe_manifest(struct wb_printer *printer, const struct wb_manifest *manifest) {
    struct wb_cursor entries = manifest->entries;
    if (!manifest->decoded)
        return;
    print_integer(printer, "number", manifest->number);
    wb_print_time(printer, "this_update", manifest->version.this_update);
    wb_print_time(printer, "next_update", manifest->next_update);
    wb_print_list(printer, "files");
    for (struct wb_manifest_entry entry; wb_manifest_next(&entries, &entry);) {
        wb_print_row(printer);
        wb_print_cursor(printer, "name", entry.name);
        wb_print_hex(printer, "sha256", entry.hash);
        wb_print_row_end(printer);
    }
    wb_print_list_end(printer);
}

void wb_describe_aspa(struct wb_printer *printer, const struct wb_aspa_object *aspa) {
    struct wb_cursor providers = aspa->providers;
    if (aspa->customer == 0 && aspa->provider_count == 0)
        return;
    wb_print_number(printer, "customer", aspa->customer);
    wb_print_list(printer, "providers");
    for (uint32_t provider; wb_aspa_next(&providers, &provider);)
        wb_print_number(printer, NULL, provider);
    wb_print_list_end(printer);
}

static void print_tak_texts(struct wb_printer *printer, const char *key, struct wb_cursor list) {
    wb_print_list(printer, key);
    for (struct wb_cursor text; wb_tak_next_text(&list, &text);)
        wb_print_cursor(printer, NULL, text);
    wb_print_list_end(printer);
}

void wb_describe_tak(struct wb_printer *printer, const struct wb_tak *tak) {
    static const char *const slots[WB_TAK_SLOTS] = {"current", "predecessor", "successor"};
    for (enum wb_tak_slot slot = 0; slot < WB_TAK_SLOTS; slot++) {
        const struct wb_tak_key *key = &tak->keys[slot];
        if (key->spki.left == 0) {
            wb_print_text(printer, slots[slot], "");
            continue;
        }
        wb_print_group(printer, slots[slot]);
        print_tak_texts(printer, "comments", key->comments);
        print_tak_texts(printer, "uris", key->uris);
        print_key(printer, key->spki);
        wb_print_group_end(printer);
    }
}

void wb_describe_ghostbusters(struct wb_printer *printer, const struct wb_signed_object *object) {
    if (object->has_content)
        print_lines(printer, "vcard", object->content);
}
