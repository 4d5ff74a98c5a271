#include "validator/manifest.h"

#include "base/clock.h"
#include "base/text.h"
#include "validator/oid.h"
#include "validator/x509.h"

#include <stdlib.h>

#define FIELDS_RULE "RFC 9286 section 4.2.1"
#define NAMES_RULE "RFC 9286 section 4.2.2"

enum {
    NAMES_ON_STACK = 64,
    EXTENSION_LETTERS = 3,
};

static bool is_letter(uint8_t c) {
    return (uint8_t)((c | 0x20) - 'a') < 26;
}

static bool is_file_name(struct wb_cursor name) {
    struct wb_cursor stem;
    if (!wb_take_until(&name, '.', &stem) || stem.left == 0 || name.left != EXTENSION_LETTERS)
        return false;
    bool good = true;
    for (uint8_t c; wb_take_u8(&stem, &c);)
        good &= (int)is_letter(c) | ((uint8_t)(c - '0') < 10) | (c == '-') | (c == '_');
    for (uint8_t c; wb_take_u8(&name, &c);)
        good &= is_letter(c);
    return good;
}

static bool check_entry(struct wb_cursor *list, struct wb_cursor *name, struct wb_faults *faults) {
    const struct wb_field *hash_field = WB_FIELD("a file's hash", FIELDS_RULE);
    struct wb_cursor entry;
    struct wb_der_bits hash;
    if (!wb_der_expect(list, WB_DER_SEQUENCE, &entry, WB_FIELD("a FileAndHash", FIELDS_RULE),
                       faults) ||
        !wb_der_expect(&entry, WB_DER_IA5_STRING, name, WB_FIELD("a file's name", FIELDS_RULE),
                       faults) ||
        !wb_der_expect_bits(&entry, &hash, hash_field, faults))
        return false;
    wb_der_expect_end(entry, hash_field, faults);
    if (name->left > WB_FILE_NAME_MOST)
        wb_faults_add(faults, "limit", "a file name is longer than %d bytes", WB_FILE_NAME_MOST);
    else if (!is_file_name(*name))
        wb_faults_add(faults, NAMES_RULE, "\"%.*s\" is not an allowed file name", WB_QUOTE(*name));
    if (hash.bytes.left != WB_SHA256_SIZE || hash.unused != 0)
        wb_faults_add(faults, FIELDS_RULE, "the hash of %.*s has %zu bits, not 256",
                      WB_QUOTE(*name), 8 * hash.bytes.left - hash.unused);
    return true;
}

static int compare_names(const void *left, const void *right) {
    const struct wb_cursor *a = left, *b = right;
    int order = memcmp(a->at, b->at, WB_MIN(a->left, b->left));
    return order != 0 ? order : WB_COMPARE(a->left, b->left);
}

/* Most manifests are sorted already, which proves that no name repeats. */
static void check_unique(struct wb_cursor *names, size_t count, struct wb_faults *faults) {
    size_t ascending = 1;
    while (ascending < count && compare_names(&names[ascending - 1], &names[ascending]) < 0)
        ascending++;
    if (ascending >= count)
        return;
    qsort(names, count, sizeof *names, compare_names);
    for (size_t i = 1; i < count; i++)
        if (wb_cursor_equal(names[i - 1], names[i]))
            wb_faults_add(faults, FIELDS_RULE, "%.*s is listed twice", WB_QUOTE(names[i]));
}

static void check_entries(struct wb_manifest *manifest, struct wb_faults *faults) {
    struct wb_cursor list = manifest->entries, few[NAMES_ON_STACK], name;
    size_t most = wb_der_count(list);
    if (most > WB_MANIFEST_ENTRIES_MOST) {
        wb_faults_add(faults, "limit", "the manifest lists more than %d files",
                      WB_MANIFEST_ENTRIES_MOST);
        return;
    }
    struct wb_cursor *names = most <= NAMES_ON_STACK ? few : malloc(most * sizeof *names);
    if (names == NULL) {
        wb_faults_add(faults, NULL, "out of memory");
        return;
    }
    while (list.left != 0 && check_entry(&list, &name, faults))
        names[manifest->entry_count++] = name;
    check_unique(names, manifest->entry_count, faults);
    if (names != few)
        free(names);
}

static bool parse_number(struct wb_cursor *fields, struct wb_manifest *manifest,
                         struct wb_faults *faults) {
    if (wb_der_peek(*fields, WB_DER_GENERALIZED_TIME))
        wb_faults_add(faults, FIELDS_RULE, "the manifest number is missing");
    else if (!wb_x509_expect_number(fields, true, &manifest->number,
                                    WB_FIELD("the manifest number", FIELDS_RULE), faults))
        return false;
    struct wb_cursor number = manifest->number;
    if (number.left <= WB_SERIAL_SIZE)
        wb_take_copy(&number, manifest->version.number + WB_SERIAL_SIZE - number.left, number.left);
    return true;
}

static bool parse_content(struct wb_manifest *manifest, struct wb_faults *faults) {
    struct wb_cursor fields, algorithm;
    char text[WB_OID_TEXT_SIZE];
    if (!wb_der_expect_only(manifest->object.content, WB_DER_SEQUENCE, &fields,
                            WB_FIELD("the manifest's content", "RFC 9286 section 4.2"), faults) ||
        !wb_der_expect_tagged_version(&fields, 0, WB_FIELD("the manifest's version", FIELDS_RULE),
                                      faults) ||
        !parse_number(&fields, manifest, faults) ||
        !wb_x509_expect_time(&fields, WB_TIME_GENERALIZED, &manifest->version.this_update,
                             WB_FIELD("thisUpdate", FIELDS_RULE), faults) ||
        !wb_x509_expect_time(&fields, WB_TIME_GENERALIZED, &manifest->next_update,
                             WB_FIELD("nextUpdate", FIELDS_RULE), faults) ||
        !wb_der_expect(&fields, WB_DER_OID, &algorithm, WB_FIELD("the fileHashAlg", FIELDS_RULE),
                       faults) ||
        !wb_der_expect_only(fields, WB_DER_SEQUENCE, &manifest->entries,
                            WB_FIELD("the fileList", FIELDS_RULE), faults))
        return false;
    if (manifest->version.this_update >= manifest->next_update)
        wb_faults_add(faults, "RFC 9286 section 4.4", "thisUpdate is not earlier than nextUpdate");
    if (!WB_OID_IS(algorithm, WB_OID_SHA256))
        wb_faults_add(faults, FIELDS_RULE, "the fileHashAlg is %s, not SHA-256",
                      wb_der_oid_text(algorithm, text));
    check_entries(manifest, faults);
    return true;
}

/* The certificate's validity need not match the manifest's own (RFC 9286 section 5.1). */
bool wb_manifest_parse(struct wb_cursor bytes, struct wb_manifest *out, struct wb_faults *faults) {
    size_t before = faults->count;
    *out = (struct wb_manifest){0};
    wb_signed_object_parse(bytes, WB_TYPE_MANIFEST, &out->object, faults);
    out->decoded = out->object.has_content && parse_content(out, faults);
    wb_signed_object_check_inherits(&out->object, "RFC 9286 section 5.1", faults);
    return faults->count == before;
}

bool wb_manifest_next(struct wb_cursor *entries, struct wb_manifest_entry *out) {
    struct wb_cursor entry;
    struct wb_der_bits hash;
    if (!wb_der_take(entries, WB_DER_SEQUENCE, &entry) ||
        !wb_der_take(&entry, WB_DER_IA5_STRING, &out->name) || !wb_der_take_bits(&entry, &hash))
        return false;
    out->hash = hash.bytes;
    return true;
}

bool wb_manifest_find_crl(const struct wb_manifest *manifest, struct wb_manifest_entry *out,
                          struct wb_faults *faults) {
    struct wb_cursor name = wb_uri_file_name(manifest->object.ee.crl_uri);
    struct wb_cursor entries = manifest->entries;
    if (wb_object_type_of_name(name) != WB_TYPE_CRL)
        return wb_fault(faults, "RFC 6481 section 2.2", "the EE certificate names no .crl file");
    while (wb_manifest_next(&entries, out))
        if (wb_cursor_equal(out->name, name))
            return true;
    return wb_fault(faults, "RFC 9286 section 6", "the manifest does not list its CRL, %.*s",
                    WB_QUOTE(name));
}

bool wb_manifest_check_time(const struct wb_manifest *manifest, int64_t now,
                            struct wb_faults *faults) {
    return wb_x509_check_current(manifest->version.this_update, manifest->next_update, now,
                                 "manifest", "RFC 9286 section 6.3", faults);
}

bool wb_manifest_check_location(const struct wb_manifest *manifest, struct wb_cursor uri,
                                struct wb_faults *faults) {
    struct wb_cursor named = manifest->object.ee.object_uri;
    return wb_cert_names_object(&manifest->object.ee, uri) ||
           wb_fault(faults, "RFC 9981 section 4", "the manifest was signed for another URI, %.*s",
                    (int)named.left, named.left != 0 ? (const char *)named.at : "");
}

bool wb_manifest_check_successor(const struct wb_manifest_version *previous,
                                 const struct wb_manifest_version *next, bool renamed,
                                 struct wb_faults *faults) {
    size_t before = faults->count;
    char new_text[WB_INTEGER_TEXT_SIZE], old_text[WB_INTEGER_TEXT_SIZE];
    if (!renamed && memcmp(next->number, previous->number, WB_SERIAL_SIZE) <= 0)
        wb_faults_add(
            faults, FIELDS_RULE,
            "the manifest number %s is not above %s, which was accepted before",
            wb_der_integer_text(wb_cursor_of(next->number, WB_SERIAL_SIZE), new_text),
            wb_der_integer_text(wb_cursor_of(previous->number, WB_SERIAL_SIZE), old_text));
    if (next->this_update <= previous->this_update)
        wb_faults_add(faults, FIELDS_RULE,
                      "the manifest's thisUpdate %s is not after %s, which was accepted before",
                      wb_time_text(next->this_update, new_text),
                      wb_time_text(previous->this_update, old_text));
    return faults->count == before;
}
