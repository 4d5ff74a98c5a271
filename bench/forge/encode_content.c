/* What each kind of signed object says. */
#include "bench/forge/encode.h"
#include "bench/forge/tree.h"

enum {
    UNKNOWN_VERSION = 7
};

/* DER leaves out a version of 0. */
static void put_version(struct wb_asn *der, const struct wb_forge_object *object,
                        unsigned version) {
    if (object->fault == WB_FAULT_BAD_VERSION)
        version = UNKNOWN_VERSION;
    if (version == 0)
        return;
    wb_asn_open(der, WB_ASN_EXPLICIT);
    wb_asn_integer(der, version);
    wb_asn_close(der, 1);
}

static void put_listing(struct wb_asn *der, const struct wb_forge_object *object) {
    if (object->kind == WB_FORGE_MANIFEST || object->withdrawn ||
        object->fault == WB_FAULT_UNLISTED)
        return;
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_text(der, WB_ASN_IA5_STRING, object->file.name);
    wb_asn_bits(der, object->listed_hash, 8 * sizeof object->listed_hash);
    wb_asn_close(der, 1);
}

/* RFC 9286 section 4.2. */
static void put_manifest(struct wb_asn *der, const struct wb_forge_object *manifest) {
    const struct wb_forge_ca *ca = manifest->issuer;
    struct wb_forge_period period = wb_encode_updates(manifest);

    wb_asn_open(der, WB_ASN_SEQUENCE);
    put_version(der, manifest, 0);
    wb_asn_integer(der, manifest->fault == WB_FAULT_OLD_NUMBER ? 0 : ca->manifest_number);
    wb_asn_generalized_time(der, period.from);
    wb_asn_generalized_time(der, period.until);
    wb_asn_oid(der, WB_OID_TEXT_SHA256);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    for (size_t i = 0; i < ca->objects.count; i++)
        put_listing(der, ca->objects.items[i]);
    wb_asn_close(der, 2);
}

static void put_roa_address(struct wb_asn *der, const struct wb_vrp *vrp, bool spoil) {
    unsigned max_length = spoil ? wb_family_bits(vrp->prefix.family) + 1 : vrp->max_length;

    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_bits(der, vrp->prefix.address, vrp->prefix.length);
    if (max_length != vrp->prefix.length)
        wb_asn_integer(der, max_length);
    wb_asn_close(der, 1);
}

/* RFC 9582 section 4. The VRPs are sorted. */
static void put_roa(struct wb_asn *der, const struct wb_forge_object *roa) {
    const struct wb_vrp *vrp = roa->content, *end = vrp + roa->count;

    wb_asn_open(der, WB_ASN_SEQUENCE);
    put_version(der, roa, 0);
    wb_asn_integer(der, roa->asn);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    while (vrp < end) {
        uint8_t family = vrp->prefix.family;
        wb_asn_open(der, WB_ASN_SEQUENCE);
        wb_asn_bytes(der, WB_ASN_OCTET_STRING, (const uint8_t[]){0, family}, 2);
        wb_asn_open(der, WB_ASN_SEQUENCE);
        for (; vrp < end && vrp->prefix.family == family; vrp++)
            put_roa_address(der, vrp, roa->fault == WB_FAULT_BAD_MAX_LENGTH && vrp + 1 == end);
        wb_asn_close(der, 2);
    }
    wb_asn_close(der, 2);
}

/* draft-ietf-sidrops-aspa-profile, section 3. */
static void put_aspa(struct wb_asn *der, const struct wb_forge_object *aspa) {
    const uint32_t *providers = aspa->content;

    wb_asn_open(der, WB_ASN_SEQUENCE);
    put_version(der, aspa, 1);
    wb_asn_integer(der, aspa->asn);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    for (size_t i = 0; i < aspa->count; i++)
        wb_asn_integer(der, providers[i]);
    wb_asn_close(der, 2);
}

/* RFC 9691 section 2.2, with the current key alone. */
static void put_tak(struct wb_asn *der, const struct wb_forge_object *tak) {
    const struct wb_forge_ca *anchor = tak->issuer;
    char uri[WB_FORGE_URI_SIZE];
    struct wb_paired_public key;

    wb_keyring_public(&anchor->forge->keys, anchor->key, &key);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    if (tak->fault == WB_FAULT_BAD_VERSION)
        wb_asn_integer(der, UNKNOWN_VERSION);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_text(der, WB_ASN_UTF8_STRING, "For tests only");
    wb_asn_close(der, 1);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    if (wb_tree_https_uri(anchor->repository, anchor->certificate->file.name, uri) != NULL)
        wb_asn_text(der, WB_ASN_IA5_STRING, uri);
    wb_asn_text(der, WB_ASN_IA5_STRING, wb_tree_uri(anchor->certificate, uri));
    wb_asn_close(der, 1);
    wb_put(&der->out, key.spki, sizeof key.spki);
    wb_asn_close(der, 2);
}

/* RFC 6493 section 5. */
static void put_ghostbusters(struct wb_asn *der, const struct wb_forge_object *record) {
    wb_put_format(&der->out,
                  "BEGIN:VCARD\r\nVERSION:4.0\r\nFN:Operations of %s\r\n"
                  "EMAIL:noc@example.net\r\nEND:VCARD\r\n",
                  record->issuer->name);
}

const char *wb_encode_content(struct wb_asn *der, const struct wb_forge_object *object) {
    static const struct {
        const char *oid;
        void (*put)(struct wb_asn *der, const struct wb_forge_object *object);
    } types[] = {
        [WB_FORGE_MANIFEST] = {"1.2.840.113549.1.9.16.1.26", put_manifest},
        [WB_FORGE_ROA] = {"1.2.840.113549.1.9.16.1.24", put_roa},
        [WB_FORGE_ASPA] = {"1.2.840.113549.1.9.16.1.49", put_aspa},
        [WB_FORGE_TAK] = {"1.2.840.113549.1.9.16.1.50", put_tak},
        [WB_FORGE_GHOSTBUSTERS] = {"1.2.840.113549.1.9.16.1.35", put_ghostbusters},
    };

    types[object->kind].put(der, object);
    return types[object->kind].oid;
}
