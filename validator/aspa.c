#include "validator/aspa.h"

#include "validator/der.h"

#define DRAFT "draft-ietf-sidrops-aspa-profile section "

static void check_providers(struct wb_aspa_object *aspa, struct wb_faults *faults) {
    const struct wb_field *field = WB_FIELD("a provider", DRAFT "3.3");
    struct wb_cursor list = aspa->providers;
    uint32_t provider, previous = 0;
    bool has_zero = false;
    if (list.left == 0)
        wb_faults_add(faults, field->rule, "the list of providers is empty");
    while (list.left != 0 && wb_der_expect_u32(&list, &provider, field, faults)) {
        if (provider == aspa->customer)
            wb_faults_add(faults, field->rule, "AS%u is its own provider", provider);
        if (aspa->provider_count++ > 0 && provider <= previous)
            wb_faults_add(faults, field->rule, "the provider AS%u is %s", provider,
                          provider == previous ? "listed twice" : "out of order");
        has_zero |= provider == 0;
        previous = provider;
    }
    if (has_zero && aspa->provider_count > 1)
        wb_faults_add(faults, field->rule, "AS0 is listed beside other providers");
}

/* Returns whether the customer could be read. */
static bool parse_content(struct wb_aspa_object *aspa, struct wb_faults *faults) {
    const struct wb_field *customer = WB_FIELD("the customer", DRAFT "3.2");
    struct wb_cursor fields;
    if (!wb_der_expect_only(aspa->object.content, WB_DER_SEQUENCE, &fields,
                            WB_FIELD("the ASPA's content", DRAFT "3"), faults) ||
        !wb_der_expect_tagged_version(&fields, 1, WB_FIELD("the ASPA's version", DRAFT "3.1"),
                                      faults) ||
        !wb_der_expect_u32(&fields, &aspa->customer, customer, faults))
        return false;
    if (aspa->customer == 0)
        wb_faults_add(faults, customer->rule, "the customer is not a positive AS number");
    if (wb_der_expect_only(fields, WB_DER_SEQUENCE, &aspa->providers,
                           WB_FIELD("the list of providers", DRAFT "3.3"), faults))
        check_providers(aspa, faults);
    return true;
}

static void check_certificate(const struct wb_aspa_object *aspa, bool has_customer,
                              struct wb_faults *faults) {
    const char *rule = DRAFT "4";
    struct wb_cursor list = aspa->object.ee.claims[WB_RESOURCE_AS].list;
    uint32_t asn;
    if (!wb_der_take_u32(&list, &asn) || list.left != 0)
        wb_faults_add(faults, rule, "the EE certificate must list exactly one AS number");
    else if (has_customer && asn != aspa->customer)
        wb_faults_add(faults, rule, "the customer is AS%u, but the EE certificate holds AS%u",
                      aspa->customer, asn);
    if (aspa->object.ee.has_ip_extension)
        wb_faults_add(faults, rule,
                      "the EE certificate has an IP resources extension, which is not allowed");
}

bool wb_aspa_parse(struct wb_cursor bytes, struct wb_aspa_object *out, struct wb_faults *faults) {
    size_t before = faults->count;
    *out = (struct wb_aspa_object){0};
    wb_signed_object_parse(bytes, WB_TYPE_ASPA, &out->object, faults);
    bool has_customer = out->object.has_content && parse_content(out, faults);
    if (out->object.ee.decoded)
        check_certificate(out, has_customer, faults);
    return faults->count == before;
}

bool wb_aspa_next(struct wb_cursor *providers, uint32_t *out) {
    return wb_der_take_u32(providers, out);
}
