/* The JSON formats. Each keeps its model's line for each entry, since scripts also grep them. */
#include "base/encoding.h"
#include "rp/export/format.h"

#include <inttypes.h>
#include <unistd.h>

#define JSON "application/json"

static void put_string(struct wb_buffer *out, const char *before, struct wb_cursor text) {
    wb_put_text(out, before);
    wb_put_json_string(out, text);
}

static void put_time(struct wb_buffer *out, const char *before, int64_t instant) {
    char text[WB_TIME_TEXT_SIZE];
    put_string(out, before, wb_cursor_of_text(wb_time_text(instant, text)));
}

static void put_prefix_member(struct wb_buffer *out, const char *separator,
                              const struct wb_vrp *vrp) {
    wb_put_text(out, separator);
    wb_put_text(out, "\"prefix\": \"");
    wb_export_put_prefix(out, &vrp->prefix);
    wb_put_u8(out, '"');
}

static void put_providers(struct wb_buffer *out, const struct wb_aspa *aspa, bool as_strings) {
    for (size_t i = 0; i < aspa->provider_count; i++) {
        wb_put_text(out, i == 0 ? "" : ", ");
        wb_export_put_number(out, as_strings ? "\"AS" : "", aspa->providers[i]);
        wb_put_text(out, as_strings ? "\"" : "");
    }
}

static struct wb_cursor ski_of(const struct wb_router_key *key) {
    return wb_cursor_of(key->ski, sizeof key->ski);
}

static struct wb_cursor spki_of(const struct wb_router_key *key) {
    return wb_cursor_of(key->spki, sizeof key->spki);
}

/* Routinator's json and jsonext, which differ in how an entry ends. */

static void write_head(struct wb_buffer *out, const struct wb_snapshot *snapshot,
                       int64_t generated) {
    (void)snapshot;
    wb_put_format(out, "{\n  \"metadata\": {\n    \"generated\": %" PRId64, generated);
    put_time(out, ",\n    \"generatedTime\": ", generated);
    wb_put_text(out, "\n  }");
}

static void start_vrp(struct wb_buffer *out, const struct wb_vrp *vrp) {
    wb_export_put_number(out, "\n    { \"asn\": \"AS", vrp->asn);
    put_prefix_member(out, "\", ", vrp);
    wb_export_put_number(out, ", \"maxLength\": ", vrp->max_length);
}

static void start_key(struct wb_buffer *out, const struct wb_router_key *key) {
    wb_export_put_number(out, "\n    { \"asn\": \"AS", key->asn);
    wb_put_text(out, "\", \"SKI\": \"");
    wb_put_hex_upper(out, ski_of(key));
    wb_put_text(out, "\", \"routerPublicKey\": \"");
    wb_put_base64url(out, spki_of(key));
    wb_put_u8(out, '"');
}

static void start_aspa(struct wb_buffer *out, const struct wb_aspa *aspa) {
    wb_export_put_number(out, "\n    { \"customer\": \"AS", aspa->customer);
    wb_put_text(out, "\", \"providers\": [");
    put_providers(out, aspa, true);
    wb_put_u8(out, ']');
}

static void end_with_anchor(struct wb_buffer *out, const struct wb_export_item *item) {
    put_string(out, ", \"ta\": ", wb_export_anchor(item));
    wb_put_text(out, " }");
}

static void put_source(struct wb_buffer *out, const struct wb_snapshot *snapshot,
                       struct wb_origin origin, const char *type) {
    const struct wb_issuer *issuer = wb_snapshot_issuer(snapshot, origin);
    const struct wb_object *object = wb_snapshot_object(snapshot, origin);
    if (object->kind == WB_OBJECT_ASSERTED) {
        put_string(out, " { \"type\": \"exception\", \"path\": ",
                   wb_cursor_of_text(issuer->batch->location));
        if (object->name[0] != '\0')
            put_string(out, ", \"comment\": ", wb_cursor_of_text(object->name));
        wb_put_text(out, " }");
        return;
    }
    put_string(out, " { \"type\": ", wb_cursor_of_text(type));
    if (object->kind == WB_OBJECT_IMPORTED) {
        wb_put_text(out, ", \"uri\": null");
    } else {
        char *uri = wb_format("%s%s", issuer->batch->location, object->name);
        put_string(out, ", \"uri\": ", wb_cursor_of_text(uri));
        free(uri);
    }
    put_string(out, ", \"tal\": ", wb_cursor_of_text(wb_snapshot_anchor_name(snapshot, origin)));
    put_time(out, ", \"validity\": { \"notBefore\": ", object->not_before);
    put_time(out, ", \"notAfter\": ", object->not_after);
    put_time(out, " }, \"chainValidity\": { \"notBefore\": ",
             WB_MAX(object->not_before, issuer->chain_not_before));
    put_time(out, ", \"notAfter\": ", wb_object_expires(issuer, object));
    put_time(out, " }, \"stale\": ", issuer->next_update);
    wb_put_text(out, " }");
}

static void end_with_sources(struct wb_buffer *out, const struct wb_export_item *item,
                             const char *type) {
    wb_put_text(out, ", \"source\": [");
    for (size_t i = 0; i < item->origins.count; i++) {
        wb_put_text(out, i == 0 ? "" : ", ");
        put_source(out, item->snapshot, item->origins.items[i], type);
    }
    wb_put_text(out, "] }");
}

static void write_vrp(struct wb_buffer *out, const struct wb_export_item *item) {
    start_vrp(out, item->vrp);
    end_with_anchor(out, item);
}

static void write_key(struct wb_buffer *out, const struct wb_export_item *item) {
    start_key(out, item->key);
    end_with_anchor(out, item);
}

static void write_aspa(struct wb_buffer *out, const struct wb_export_item *item) {
    start_aspa(out, item->aspa);
    end_with_anchor(out, item);
}

static void write_extended_vrp(struct wb_buffer *out, const struct wb_export_item *item) {
    start_vrp(out, item->vrp);
    end_with_sources(out, item, "roa");
}

static void write_extended_key(struct wb_buffer *out, const struct wb_export_item *item) {
    start_key(out, item->key);
    end_with_sources(out, item, "cer");
}

static void write_extended_aspa(struct wb_buffer *out, const struct wb_export_item *item) {
    start_aspa(out, item->aspa);
    end_with_sources(out, item, "aspa");
}

#define LIST(name, write)                                                                          \
    { write, ",\n  \"" name "\": [", ",", "\n  ]" }

const struct wb_export_writer wb_export_json = {
    JSON,
    write_head,
    {LIST("roas", write_vrp), LIST("routerKeys", write_key), LIST("aspas", write_aspa)},
    "\n}\n",
    .omits_excluded = true,
};

const struct wb_export_writer wb_export_jsonext = {
    JSON,
    write_head,
    {LIST("roas", write_extended_vrp), LIST("routerKeys", write_extended_key),
     LIST("aspas", write_extended_aspa)},
    "\n}\n",
    .omits_excluded = true,
};

/* SLURM, with every payload as an assertion. */

#define NEXT_MEMBER ",\n        "

static void end_assertion(struct wb_buffer *out, const struct wb_export_item *item) {
    put_string(out, NEXT_MEMBER "\"comment\": ", wb_export_anchor(item));
    wb_put_text(out, "\n      }");
}

static void write_prefix_assertion(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_export_put_number(out, "\n      {\n        \"asn\": ", item->vrp->asn);
    put_prefix_member(out, NEXT_MEMBER, item->vrp);
    wb_export_put_number(out, NEXT_MEMBER "\"maxPrefixLength\": ", item->vrp->max_length);
    end_assertion(out, item);
}

static void write_key_assertion(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_export_put_number(out, "\n      {\n        \"asn\": ", item->key->asn);
    wb_put_text(out, NEXT_MEMBER "\"SKI\": \"");
    wb_put_base64url(out, ski_of(item->key));
    wb_put_text(out, "\"" NEXT_MEMBER "\"routerPublicKey\": \"");
    wb_put_base64url(out, spki_of(item->key));
    wb_put_u8(out, '"');
    end_assertion(out, item);
}

static void write_aspa_assertion(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_export_put_number(out, "\n      {\n        \"customerAsn\": ", item->aspa->customer);
    wb_put_text(out, NEXT_MEMBER "\"providerAsns\": [");
    put_providers(out, item->aspa, false);
    wb_put_u8(out, ']');
    end_assertion(out, item);
}

#define SLURM_HEAD(version, more_filters)                                                          \
    "{\n  \"slurmVersion\": " version ",\n  \"validationOutputFilters\": {\n"                      \
    "    \"prefixFilters\": [ ],\n    \"bgpsecFilters\": [ ]" more_filters "\n  },\n"              \
    "  \"locallyAddedAssertions\": {"
#define ASSERTIONS(before, name, write)                                                            \
    { write, before "\n    \"" name "\": [", ",", "\n    ]" }

const struct wb_export_writer wb_export_slurm = {
    JSON,
    .lists = {ASSERTIONS(SLURM_HEAD("1", ""), "prefixAssertions", write_prefix_assertion),
              ASSERTIONS(",", "bgpsecAssertions", write_key_assertion)},
    .tail = "\n  }\n}\n",
};

const struct wb_export_writer wb_export_slurm2 = {
    JSON,
    .lists = {ASSERTIONS(SLURM_HEAD("2", ",\n    \"aspaFilters\": [ ]"), "prefixAssertions",
                         write_prefix_assertion),
              ASSERTIONS(",", "bgpsecAssertions", write_key_assertion),
              ASSERTIONS(",", "aspaAssertions", write_aspa_assertion)},
    .tail = "\n  }\n}\n",
};

/* rpki-client's JSON. */

static void put_counter(struct wb_buffer *out, const char *name, uint64_t count) {
    wb_put_format(out, ",\n\t\t\"%s\": %" PRIu64, name, count);
}

static uint64_t total(const struct wb_findings *findings, size_t offset) {
    uint64_t sum = 0;
    for (size_t i = 0; i < findings->anchors.count; i++)
        sum += *(const uint32_t *)((const char *)&findings->anchors.items[i].counts + offset);
    return sum;
}

#define TOTAL(counter) total(findings, offsetof(struct wb_counts, counter))

static void write_client_head(struct wb_buffer *out, const struct wb_snapshot *snapshot,
                              int64_t generated) {
    const struct wb_findings *findings = snapshot->findings;
    size_t failed_anchors = 0, vrps = 0, aspas = 0;
    char host[256] = "";
    for (size_t i = 0; i < findings->anchors.count; i++)
        failed_anchors += findings->anchors.items[i].error != NULL;
    for (size_t i = 0; i < findings->issuers.count; i++) {
        vrps += findings->issuers.items[i].batch->vrp_count;
        aspas += findings->issuers.items[i].batch->aspa_count;
    }
    gethostname(host, sizeof host - 1);
    put_string(out, "{\n\t\"metadata\": {\n\t\t\"buildmachine\": ", wb_cursor_of_text(host));
    put_time(out, ",\n\t\t\"buildtime\": ", generated);
    put_counter(out, "elapsedtime", (uint64_t)findings->seconds);
    put_counter(out, "roas", TOTAL(roas) + TOTAL(invalid_roas));
    put_counter(out, "failedroas", TOTAL(invalid_roas));
    put_counter(out, "invalidroas", 0); /* rpki-client counts its refusals as failed too. */
    put_counter(out, "aspas", TOTAL(aspas) + TOTAL(invalid_aspas));
    put_counter(out, "failedaspas", TOTAL(invalid_aspas));
    put_counter(out, "invalidaspas", 0);
    put_counter(out, "bgpsec_pubkeys", snapshot->key_count);
    put_counter(out, "certificates", TOTAL(cas) + TOTAL(invalid_cas));
    put_counter(out, "invalidcertificates", TOTAL(invalid_cas));
    put_counter(out, "tals", findings->anchors.count);
    put_counter(out, "invalidtals", failed_anchors);
    put_counter(out, "manifests", TOTAL(manifests) + TOTAL(invalid_manifests));
    put_counter(out, "failedmanifests", TOTAL(invalid_manifests));
    put_counter(out, "stalemanifests", TOTAL(stale_manifests));
    put_counter(out, "crls", TOTAL(crls));
    put_counter(out, "repositories", findings->repositories.count);
    put_counter(out, "vrps", vrps);
    put_counter(out, "uniquevrps", snapshot->vrp_count);
    put_counter(out, "vaps", aspas);
    put_counter(out, "uniquevaps", snapshot->aspa_count);
    wb_put_text(out, "\n\t}");
}

static void end_with_expiry(struct wb_buffer *out, const struct wb_export_item *item) {
    put_string(out, ", \"ta\": ", wb_export_anchor(item));
    wb_export_put_number(out, ", \"expires\": ", wb_export_expires_seconds(item));
    wb_put_text(out, " }");
}

static void write_client_vrp(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_export_put_number(out, "\n\t\t{ \"asn\": ", item->vrp->asn);
    put_prefix_member(out, ", ", item->vrp);
    wb_export_put_number(out, ", \"maxLength\": ", item->vrp->max_length);
    end_with_expiry(out, item);
}

static void write_client_key(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_export_put_number(out, "\n\t\t{ \"asn\": ", item->key->asn);
    wb_put_text(out, ", \"ski\": \"");
    wb_put_hex_upper(out, ski_of(item->key));
    wb_put_text(out, "\", \"pubkey\": \"");
    wb_put_base64(out, spki_of(item->key));
    wb_put_u8(out, '"');
    end_with_expiry(out, item);
}

static void write_client_aspa(struct wb_buffer *out, const struct wb_export_item *item) {
    wb_export_put_number(out, "\n\t\t{ \"customer_asid\": ", item->aspa->customer);
    wb_export_put_number(out, ", \"expires\": ", wb_export_expires_seconds(item));
    wb_put_text(out, ", \"providers\": [ ");
    put_providers(out, item->aspa, false);
    wb_put_text(out, " ] }");
}

#define CLIENT_LIST(name, write)                                                                   \
    { write, ",\n\t\"" name "\": [", ",", "\n\t]" }

const struct wb_export_writer wb_export_rpki_client = {
    JSON,
    write_client_head,
    {CLIENT_LIST("roas", write_client_vrp), CLIENT_LIST("bgpsec_keys", write_client_key),
     CLIENT_LIST("aspas", write_client_aspa)},
    "\n}\n",
};
