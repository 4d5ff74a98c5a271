/* Certificates and CRLs, by RFC 6487 and RFC 8209. */
#include "bench/forge/encode.h"
#include "bench/forge/tree.h"

#include <inttypes.h>
#include <stdio.h>

#define SHA256_WITH_RSA "1.2.840.113549.1.1.11"
#define PKIX "1.3.6.1.5.5.7."

enum {
    DAY = 86400,
    URI_NAME = WB_ASN_IMPLICIT + 6,
};

static struct wb_forge_period chosen_period(const struct wb_forge_object *object) {
    const struct wb_forge *forge = object->issuer->forge;
    int64_t until = object->until != 0 ? object->until : forge->now + forge->lifetime;
    int64_t from = until > forge->stamp ? forge->stamp : until - DAY;

    if (object->fault == WB_FAULT_NOT_YET_VALID)
        return (struct wb_forge_period){forge->now + DAY, forge->now + DAY + forge->lifetime};
    if (object->fault == WB_FAULT_OLD_TIME)
        return (struct wb_forge_period){forge->first_stamp - DAY, until};
    return (struct wb_forge_period){object->from != 0 ? object->from : from, until};
}

static struct wb_forge_period lapsed_period(const struct wb_forge_object *object) {
    int64_t stamp = object->issuer->forge->stamp;
    return (struct wb_forge_period){stamp, stamp + 1};
}

struct wb_forge_period wb_encode_validity(const struct wb_forge_object *object) {
    return object->fault == WB_FAULT_EXPIRED ? lapsed_period(object) : chosen_period(object);
}

struct wb_forge_period wb_encode_updates(const struct wb_forge_object *object) {
    return object->fault == WB_FAULT_STALE ? lapsed_period(object) : wb_encode_validity(object);
}

static void put_name(struct wb_asn *der, const char *common_name) {
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_open(der, WB_ASN_SET);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_oid(der, "2.5.4.3");
    wb_asn_text(der, WB_ASN_PRINTABLE_STRING, common_name);
    wb_asn_close(der, 3);
}

static void put_key_name(struct wb_asn *der, const uint8_t id[WB_KEY_ID_SIZE]) {
    char name[2 * WB_KEY_ID_SIZE + 1];

    for (size_t i = 0; i < WB_KEY_ID_SIZE; i++)
        snprintf(name + 2 * i, 3, "%02X", id[i]);
    put_name(der, name);
}

/* Leaves two values open. */
static void open_extension(struct wb_asn *der, const char *oid, bool critical) {
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_oid(der, oid);
    if (critical)
        wb_asn_text(der, WB_ASN_BOOLEAN, "\xff");
    wb_asn_open(der, WB_ASN_OCTET_STRING);
}

/* For an extension that is a SEQUENCE. Leaves three values open. */
static void open_list_extension(struct wb_asn *der, const char *oid, bool critical) {
    open_extension(der, oid, critical);
    wb_asn_open(der, WB_ASN_SEQUENCE);
}

static void put_authority_key(struct wb_asn *der, const struct wb_forge_object *object,
                              struct wb_paired_public issuer) {
    if (object->fault == WB_FAULT_WRONG_AUTHORITY_KEY)
        issuer.id[0] ^= 0xff;
    open_list_extension(der, "2.5.29.35", false);
    wb_asn_bytes(der, WB_ASN_IMPLICIT, issuer.id, sizeof issuer.id);
    wb_asn_close(der, 3);
}

static void put_access(struct wb_asn *der, const char *method, const char *uri) {
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_oid(der, method);
    wb_asn_text(der, URI_NAME, uri);
    wb_asn_close(der, 1);
}

static void put_issuer_access(struct wb_asn *der, const struct wb_forge_ca *issuer) {
    char uri[WB_FORGE_URI_SIZE];

    open_list_extension(der, "2.5.29.31", false);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_open(der, WB_ASN_EXPLICIT);
    wb_asn_open(der, WB_ASN_EXPLICIT);
    wb_asn_text(der, URI_NAME, wb_tree_uri(issuer->crl, uri));
    wb_asn_close(der, 6);
    open_list_extension(der, PKIX "1.1", false);
    put_access(der, PKIX "48.2", wb_tree_uri(issuer->certificate, uri));
    wb_asn_close(der, 3);
}

static void put_ca_extensions(struct wb_asn *der, const struct wb_forge_ca *subject) {
    char uri[WB_FORGE_URI_SIZE];

    open_list_extension(der, "2.5.29.19", true);
    wb_asn_text(der, WB_ASN_BOOLEAN, "\xff");
    wb_asn_close(der, 3);
    open_list_extension(der, PKIX "1.11", false);
    put_access(der, PKIX "48.5", wb_tree_point_uri(subject, uri));
    put_access(der, PKIX "48.10", wb_tree_uri(subject->manifest, uri));
    if (wb_tree_https_uri(subject->repository, "notification.xml", uri) != NULL)
        put_access(der, PKIX "48.13", uri);
    wb_asn_close(der, 3);
}

static void put_object_access(struct wb_asn *der, const struct wb_forge_object *object) {
    char uri[WB_FORGE_URI_SIZE];

    wb_tree_uri(object, uri);
    if (object->fault == WB_FAULT_WRONG_LOCATION) {
        char *name = strrchr(uri, '/') + 1;
        name[0] = name[0] == 'x' ? 'y' : 'x';
    }
    open_list_extension(der, PKIX "1.11", false);
    put_access(der, PKIX "48.11", uri);
    wb_asn_close(der, 3);
}

static void put_key_usage(struct wb_asn *der, const struct wb_forge_object *object) {
    open_extension(der, "2.5.29.15", true);
    if ((object->kind == WB_FORGE_CA) != (object->fault == WB_FAULT_WRONG_KEY_USAGE))
        wb_asn_bits(der, (const uint8_t[]){0x06}, 7); /* keyCertSign, cRLSign */
    else
        wb_asn_bits(der, (const uint8_t[]){0x80}, 1); /* digitalSignature */
    wb_asn_close(der, 2);
}

/* What the content needs; or, to leave it uncovered, half of its first prefix, or the next AS. */
static void add_needed(struct wb_holding *holding, const struct wb_forge_object *object) {
    bool uncovered = object->fault == WB_FAULT_UNCOVERED;
    const struct wb_vrp *vrps = object->content;

    if (object->kind == WB_FORGE_ASPA || object->kind == WB_FORGE_ROUTER) {
        wb_holding_add_asn(holding, object->asn ^ uncovered);
    } else if (object->kind == WB_FORGE_ROA && uncovered) {
        struct wb_prefix other = vrps[0].prefix;
        if (other.length < wb_family_bits(other.family))
            other.length++;
        else
            other.address[other.length / 8 - 1] ^= 1;
        wb_holding_add_prefix(holding, &other);
    } else if (object->kind == WB_FORGE_ROA) {
        for (size_t i = 0; i < object->count; i++)
            wb_holding_add_prefix(holding, &vrps[i].prefix);
    }
}

static void gather_resources(struct wb_holding *holding, const struct wb_forge_object *object) {
    wb_holding_add_all(holding, &object->holding);
    if (!holding->inherit && holding->ranges.count == 0)
        add_needed(holding, object);
    if (object->fault == WB_FAULT_OVERCLAIM) {
        holding->inherit = false;
        wb_holding_parse(holding, "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff", NULL);
    }
    wb_holding_normalize(holding);
}

static void put_resources(struct wb_asn *der, const struct wb_forge_object *object) {
    struct wb_holding holding = {0};

    gather_resources(&holding, object);
    if (wb_holding_has(&holding, WB_IPV4) || wb_holding_has(&holding, WB_IPV6)) {
        open_extension(der, PKIX "1.7", true);
        wb_holding_put_addresses(der, &holding);
        wb_asn_close(der, 2);
    }
    if (wb_holding_has(&holding, WB_HOLDING_ASN)) {
        open_extension(der, PKIX "1.8", true);
        wb_holding_put_asns(der, &holding);
        wb_asn_close(der, 2);
    }
    wb_holding_free(&holding);
}

static void put_extensions(struct wb_asn *der, const struct wb_forge_object *object,
                           const uint8_t id[WB_KEY_ID_SIZE],
                           const struct wb_paired_public *issuer) {
    open_extension(der, "2.5.29.14", false);
    wb_asn_bytes(der, WB_ASN_OCTET_STRING, id, WB_KEY_ID_SIZE);
    wb_asn_close(der, 2);
    if (!wb_forge_is_anchor(object) || object->fault == WB_FAULT_WRONG_AUTHORITY_KEY)
        put_authority_key(der, object, *issuer);
    if (!wb_forge_is_anchor(object))
        put_issuer_access(der, object->issuer);
    put_key_usage(der, object);
    if (object->kind == WB_FORGE_CA) {
        put_ca_extensions(der, object->subject);
    } else if (object->kind == WB_FORGE_ROUTER) {
        open_list_extension(der, "2.5.29.37", false);
        wb_asn_oid(der, PKIX "3.30");
        wb_asn_close(der, 3);
    } else {
        put_object_access(der, object);
    }
    if (object->fault != WB_FAULT_NO_POLICY) {
        open_list_extension(der, "2.5.29.32", true);
        wb_asn_open(der, WB_ASN_SEQUENCE);
        wb_asn_oid(der, PKIX "14.2");
        wb_asn_close(der, 4);
    }
    if (object->fault == WB_FAULT_UNKNOWN_EXTENSION) {
        open_list_extension(der, "1.3.6.1.4.1.32473.1", true); /* For examples: RFC 5612. */
        wb_asn_close(der, 3);
    }
    put_resources(der, object);
}

/* Writes the subject's name and key. */
static void put_subject(struct wb_asn *der, const struct wb_forge_object *object,
                        uint8_t id[WB_KEY_ID_SIZE]) {
    if (object->kind == WB_FORGE_ROUTER) {
        struct wb_router_key key;
        char name[sizeof "ROUTER-00000000"];
        wb_forge_router_key(object, &key);
        snprintf(name, sizeof name, "ROUTER-%08" PRIX32, key.asn);
        put_name(der, name);
        wb_put(&der->out, key.spki, sizeof key.spki);
        memcpy(id, key.ski, WB_KEY_ID_SIZE);
        return;
    }
    struct wb_paired_public key;
    wb_keyring_public(&object->issuer->forge->keys,
                      object->kind == WB_FORGE_CA ? object->subject->key : object->key, &key);
    put_key_name(der, key.id);
    wb_put(&der->out, key.spki, sizeof key.spki);
    memcpy(id, key.id, WB_KEY_ID_SIZE);
}

/* Signs what was written from `start` on, and closes the value around it. */
static void put_signature(struct wb_asn *der, size_t start, const struct wb_forge_ca *issuer,
                          bool spoil) {
    uint8_t signature[WB_PAIRED_SIGNATURE_SIZE];

    wb_keyring_sign(&issuer->forge->keys, issuer->key, wb_asn_since(der, start), signature);
    signature[sizeof signature - 1] ^= spoil;
    wb_asn_algorithm(der, SHA256_WITH_RSA);
    wb_asn_bits(der, signature, 8 * sizeof signature);
    wb_asn_close(der, 1);
}

void wb_encode_certificate(struct wb_asn *der, const struct wb_forge_object *object) {
    struct wb_forge_period period = wb_encode_validity(object);
    bool stands_alone = object->kind == WB_FORGE_CA || object->kind == WB_FORGE_ROUTER;
    struct wb_paired_public issuer;
    uint8_t id[WB_KEY_ID_SIZE];

    wb_keyring_public(&object->issuer->forge->keys, object->issuer->key, &issuer);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    size_t start = der->out.size;
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_open(der, WB_ASN_EXPLICIT);
    wb_asn_integer(der, 2);
    wb_asn_close(der, 1);
    wb_asn_integer(der, object->serial);
    wb_asn_algorithm(der, SHA256_WITH_RSA);
    if (object->fault == WB_FAULT_WRONG_ISSUER_NAME)
        put_name(der, "another issuer");
    else
        put_key_name(der, issuer.id);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_time(der, period.from);
    wb_asn_time(der, period.until);
    wb_asn_close(der, 1);
    put_subject(der, object, id);
    wb_asn_open(der, WB_ASN_EXPLICIT + 3);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    put_extensions(der, object, id, &issuer);
    wb_asn_close(der, 3);
    put_signature(der, start, object->issuer,
                  object->fault == WB_FAULT_BAD_CERTIFICATE_SIGNATURE ||
                      (stands_alone && object->fault == WB_FAULT_BAD_SIGNATURE));
}

static void put_revocations(struct wb_asn *der, const struct wb_forge_ca *ca, int64_t date) {
    if (ca->revoked.count == 0)
        return;
    wb_asn_open(der, WB_ASN_SEQUENCE);
    for (size_t i = 0; i < ca->revoked.count; i++) {
        wb_asn_open(der, WB_ASN_SEQUENCE);
        wb_asn_integer(der, ca->revoked.items[i]);
        wb_asn_time(der, date);
        wb_asn_close(der, 1);
    }
    wb_asn_close(der, 1);
}

void wb_encode_crl(struct wb_asn *der, const struct wb_forge_object *crl) {
    const struct wb_forge_ca *ca = crl->issuer;
    struct wb_forge_period period = wb_encode_updates(crl);
    struct wb_paired_public issuer;

    wb_keyring_public(&ca->forge->keys, ca->key, &issuer);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    size_t start = der->out.size;
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_integer(der, 1);
    wb_asn_algorithm(der, SHA256_WITH_RSA);
    put_key_name(der, issuer.id);
    wb_asn_time(der, period.from);
    wb_asn_time(der, period.until);
    put_revocations(der, ca, period.from);
    wb_asn_open(der, WB_ASN_EXPLICIT);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    put_authority_key(der, crl, issuer);
    open_extension(der, "2.5.29.20", false);
    wb_asn_integer(der, crl->fault == WB_FAULT_OLD_NUMBER ? 0 : ca->crl_number);
    wb_asn_close(der, 5);
    put_signature(der, start, ca, crl->fault == WB_FAULT_BAD_SIGNATURE);
}
