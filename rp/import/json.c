/* VRP lists as JSON. The validators agree on the outline and differ in spelling, so one reader with
 * tables of names serves them all. Members that it does not know are skipped. */
#include "base/json_reader.h"
#include "base/text.h"
#include "rp/import/entries.h"
#include "rp/import/fields.h"
#include "rp/import/vrp_file.h"

enum field {
    ASN,
    PREFIX,
    MAX_LENGTH,
    ANCHOR,
    EXPIRES,
    SOURCES,
    SKI,
    PUBLIC_KEY,
    PROVIDERS,
};

struct entry {
    unsigned seen; /* A bit for each field. */
    struct wb_vrp vrp;
    struct wb_router_key key;
    int64_t expires;
};

struct import {
    struct wb_json_reader *reader;
    struct wb_entries *entries;
    struct wb_error cause;
    struct wb_buffer anchor;
    WB_ARRAY(uint32_t) providers;
    int64_t generated;
};

/* A kind of entry. */
struct list {
    const char *name;
    const struct wb_json_name *fields;
    unsigned required;
    bool (*add)(struct import *import, struct entry *entry, const struct wb_entry_source *source);
};

static bool checked(struct import *import, bool passed) {
    return passed || wb_json_fail_with(import->reader, &import->cause);
}

static bool add_vrp(struct import *import, struct entry *entry,
                    const struct wb_entry_source *source) {
    if (!(entry->seen & 1U << MAX_LENGTH))
        entry->vrp.max_length = entry->vrp.prefix.length;
    return wb_entries_add_vrp(import->entries, source, &entry->vrp, &import->cause);
}

static bool add_key(struct import *import, struct entry *entry,
                    const struct wb_entry_source *source) {
    entry->key.asn = entry->vrp.asn;
    return wb_entries_add_key(import->entries, source, &entry->key, &import->cause);
}

static bool add_aspa(struct import *import, struct entry *entry,
                     const struct wb_entry_source *source) {
    return wb_entries_add_aspa(import->entries, source, entry->vrp.asn, import->providers.items,
                               import->providers.count, &import->cause);
}

#define COMMON_FIELDS                                                                              \
    {"ta", ANCHOR}, {"expires", EXPIRES}, {                                                        \
        "source", SOURCES                                                                          \
    }

static const struct wb_json_name vrp_fields[] = {
    {"asn", ASN},
    {"prefix", PREFIX},
    {"maxLength", MAX_LENGTH},
    COMMON_FIELDS,
    {"max_length", MAX_LENGTH},
    {"max-length", MAX_LENGTH},
    {"maxlen", MAX_LENGTH},
    {"maxPrefixLength", MAX_LENGTH},
    {0},
};
static const struct wb_json_name key_fields[] = {
    {"asn", ASN},
    {"ski", SKI},
    {"pubkey", PUBLIC_KEY},
    {"routerPublicKey", PUBLIC_KEY},
    {"spki", PUBLIC_KEY},
    COMMON_FIELDS,
    {0},
};
static const struct wb_json_name aspa_fields[] = {
    {"customer", ASN},           {"customer_asid", ASN}, {"providers", PROVIDERS},
    {"provider_set", PROVIDERS}, COMMON_FIELDS,          {0},
};

static const struct list vrp_list = {"roas", vrp_fields, 1U << ASN | 1U << PREFIX, add_vrp};
static const struct list key_list = {"router keys", key_fields,
                                     1U << ASN | 1U << SKI | 1U << PUBLIC_KEY, add_key};
static const struct list aspa_list = {"aspas", aspa_fields, 1U << ASN | 1U << PROVIDERS, add_aspa};

static void read_providers(struct import *import, const struct wb_json_value *list) {
    struct wb_json_value value;
    wb_json_expect(import->reader, list, WB_JSON_ARRAY, "the providers");
    while (wb_json_next(import->reader, &value)) {
        if (import->providers.count == WB_MAX_IMPORTED_ENTRIES)
            wb_json_fail(import->reader, NULL, "more than %d entries", WB_MAX_IMPORTED_ENTRIES);
        checked(import, wb_asn_parse(value.text, WB_PUSH(&import->providers), &import->cause));
    }
}

static void set_anchor(struct import *import, const struct wb_json_value *value) {
    if (wb_json_expect(import->reader, value, WB_JSON_STRING, "the anchor") &&
        import->anchor.size == 0)
        wb_put_cursor(&import->anchor, wb_trim(value->text));
}

/* One source of Routinator's jsonext, or its validity. Returns the first "notAfter" in it. */
static int64_t read_source(struct import *import) {
    struct wb_json_value value;
    int64_t earliest = WB_NEVER;
    while (wb_json_next(import->reader, &value)) {
        int64_t expires = WB_NEVER;
        if (value.kind == WB_JSON_OBJECT)
            expires = read_source(import);
        else if (value.kind == WB_JSON_STRING && wb_text_is(value.key, "notAfter"))
            checked(import, wb_entry_expiry_parse(value.text, &expires, &import->cause));
        else if (value.kind == WB_JSON_STRING && wb_text_is(value.key, "tal"))
            set_anchor(import, &value);
        else
            wb_json_skip(import->reader, &value);
        earliest = WB_MIN(earliest, expires);
    }
    return earliest;
}

/* An entry stands for as long as any of its sources does. */
static void read_sources(struct import *import, const struct wb_json_value *list,
                         struct entry *entry) {
    struct wb_json_value value;
    int64_t latest = 0;
    if (list->kind != WB_JSON_ARRAY) {
        wb_json_skip(import->reader, list);
        return;
    }
    while (wb_json_next(import->reader, &value)) {
        int64_t expires = value.kind >= WB_JSON_OBJECT ? read_source(import) : WB_NEVER;
        latest = WB_MAX(latest, expires);
    }
    if (latest != 0 && !(entry->seen & 1U << EXPIRES))
        entry->expires = latest;
}

static void read_field(struct import *import, enum field field, const struct wb_json_value *value,
                       struct entry *entry) {
    struct wb_error *cause = &import->cause;
    struct wb_cursor text = wb_trim(value->text);
    switch (field) {
    case ASN:
        checked(import, wb_asn_parse(text, &entry->vrp.asn, cause));
        break;
    case PREFIX:
        checked(import, wb_prefix_parse(text, &entry->vrp.prefix, cause));
        break;
    case MAX_LENGTH:
        checked(import, wb_max_length_parse(text, &entry->vrp.max_length, cause));
        break;
    case ANCHOR:
        set_anchor(import, value);
        break;
    case EXPIRES:
        checked(import, wb_entry_expiry_parse(text, &entry->expires, cause));
        break;
    case SOURCES:
        read_sources(import, value, entry);
        break;
    case SKI:
        checked(import, wb_ski_parse(text, entry->key.ski, cause));
        break;
    case PUBLIC_KEY:
        checked(import, wb_router_spki_parse(text, entry->key.spki, cause));
        break;
    case PROVIDERS:
        read_providers(import, value);
        break;
    }
}

static void read_entry(struct import *import, const struct list *list) {
    struct entry entry = {.expires = WB_NEVER};
    struct wb_json_value value;
    wb_buffer_clear(&import->anchor);
    import->providers.count = 0;
    while (wb_json_next(import->reader, &value)) {
        int field = wb_json_member(&value, list->fields);
        if (field < 0 || value.kind == WB_JSON_NULL) {
            wb_json_skip(import->reader, &value);
        } else if (entry.seen & 1U << field) {
            wb_json_fail(import->reader, NULL, "\"%.*s\" is given twice", WB_QUOTE(value.key));
        } else {
            entry.seen |= 1U << field;
            read_field(import, field, &value, &entry);
        }
    }
    unsigned missing = list->required & ~entry.seen;
    for (const struct wb_json_name *name = list->fields; missing != 0 && name->name != NULL; name++)
        if (missing & 1U << name->member)
            wb_json_fail(import->reader, NULL, "it has no \"%s\"", name->name);
    if (import->anchor.failed)
        wb_out_of_memory();
    struct wb_entry_source source = {wb_buffer_cursor(&import->anchor), entry.expires};
    if (!wb_json_failed(import->reader))
        checked(import, list->add(import, &entry, &source));
}

static void read_list(struct import *import, const struct wb_json_value *array,
                      const struct list *list) {
    struct wb_json_value value;
    if (array->kind == WB_JSON_NULL && list != &vrp_list)
        return;
    wb_json_expect(import->reader, array, WB_JSON_ARRAY, list->name);
    for (size_t number = 1; wb_json_next(import->reader, &value); number++) {
        wb_json_set_entry(import->reader, list->name, number);
        if (wb_json_expect(import->reader, &value, WB_JSON_OBJECT, "it"))
            read_entry(import, list);
    }
    wb_json_set_entry(import->reader, NULL, 0);
}

/* Older writers keep a list for each address family. The snapshot merges them by customer. */
static void read_aspas(struct import *import, const struct wb_json_value *aspas) {
    struct wb_json_value family;
    if (aspas->kind != WB_JSON_OBJECT)
        read_list(import, aspas, &aspa_list);
    else
        while (wb_json_next(import->reader, &family))
            read_list(import, &family, &aspa_list);
}

static void read_metadata(struct import *import) {
    static const struct wb_json_name times[] = {
        {"buildtime", 0}, {"generated", 0}, {"generatedTime", 0}, {0}};
    struct wb_json_value value;
    while (wb_json_next(import->reader, &value)) {
        if (import->generated == 0 && value.kind != WB_JSON_NULL &&
            wb_json_member(&value, times) >= 0)
            checked(import, wb_entry_time_parse(value.text, &import->generated, &import->cause));
        wb_json_skip(import->reader, &value);
    }
}

static void read_document(struct import *import) {
    enum {
        ROAS,
        KEYS,
        ASPAS,
        METADATA,
        SLURM_VERSION,
    };
    static const struct wb_json_name members[] = {
        {"roas", ROAS},
        {"bgpsec_keys", KEYS},
        {"routerKeys", KEYS},
        {"router-keys", KEYS},
        {"aspas", ASPAS},
        {"provider_authorizations", ASPAS},
        {"metadata", METADATA},
        {"slurmVersion", SLURM_VERSION},
        {0},
    };
    struct wb_json_value value;
    bool has_roas = false;
    while (wb_json_next(import->reader, &value)) {
        int member = wb_json_member(&value, members);
        has_roas |= member == ROAS;
        if (member == ROAS || member == KEYS)
            read_list(import, &value, member == ROAS ? &vrp_list : &key_list);
        else if (member == ASPAS)
            read_aspas(import, &value);
        else if (member == METADATA && value.kind == WB_JSON_OBJECT)
            read_metadata(import);
        else if (member == SLURM_VERSION)
            wb_json_fail(import->reader, NULL, "this is a SLURM file; give it with --slurm");
        else
            wb_json_skip(import->reader, &value);
    }
    if (!has_roas)
        wb_json_fail(import->reader, NULL, "there is no \"roas\" list, so this is no VRP file");
}

bool wb_entries_read_json(struct wb_entries *entries, struct wb_input *input,
                          struct wb_cursor start, int64_t *generated, struct wb_error *err) {
    struct import import = {
        .reader = wb_json_reader_new(input, start, WB_MAX_IMPORTED_SIZE, err),
        .entries = entries,
    };
    struct wb_json_value root;
    if (wb_json_next(import.reader, &root)) {
        if (root.kind == WB_JSON_OBJECT)
            read_document(&import);
        else
            read_list(&import, &root, &vrp_list);
    }
    bool whole = wb_json_finish(import.reader);
    *generated = import.generated;
    wb_json_reader_free(import.reader);
    wb_buffer_free(&import.anchor);
    free(import.providers.items);
    return whole;
}
