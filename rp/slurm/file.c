/* A member that is unknown, repeated or missing is an error (RFC 8416 section 3.1), since a typing
 * slip would otherwise widen or lose an exception. Spellings that leave no doubt are accepted:
 * other letter case, "AS64496" for 64496, an SKI in hexadecimal, providers out of order. */
#include "rp/slurm/file.h"

#include "base/json_reader.h"
#include "base/text.h"
#include "rp/import/fields.h"
#include "rp/snapshot.h"

#define RULE_JSON "RFC 8416 section 3.1"
#define RULE_OUTLINE "RFC 8416 section 3.2"
#define RULE_ASPA "draft-ietf-sidrops-aspa-slurm"
#define BIT(member) (1U << (member))

enum field {
    COMMENT,
    ASN,
    PREFIX,
    MAX_LENGTH,
    SKI,
    PUBLIC_KEY,
    PROVIDERS,
};

/* One of the six lists. An entry needs all of `required`, and something besides a comment. */
struct list {
    const char *rule;
    unsigned required;
    struct wb_json_name fields[6];
};

/* One of the two halves of a file. Its lists are indexed by subject. */
struct half {
    bool is_filters;
    struct wb_json_name names[4];
    struct list lists[3];
};

static const struct half filters = {
    true,
    {{"prefixFilters", 0}, {"bgpsecFilters", 1}, {"aspaFilters", 2}},
    {
        {"RFC 8416 section 3.3.1", 0, {{"prefix", PREFIX}, {"asn", ASN}, {"comment", COMMENT}}},
        {"RFC 8416 section 3.3.2", 0, {{"SKI", SKI}, {"asn", ASN}, {"comment", COMMENT}}},
        {RULE_ASPA, BIT(ASN), {{"customerAsn", ASN}, {"customerAsid", ASN}, {"comment", COMMENT}}},
    },
};

static const struct half assertions = {
    false,
    {{"prefixAssertions", 0}, {"bgpsecAssertions", 1}, {"aspaAssertions", 2}},
    {
        {"RFC 8416 section 3.4.1",
         BIT(ASN) | BIT(PREFIX),
         {{"asn", ASN}, {"prefix", PREFIX}, {"maxPrefixLength", MAX_LENGTH}, {"comment", COMMENT}}},
        {"RFC 8416 section 3.4.2",
         BIT(ASN) | BIT(SKI) | BIT(PUBLIC_KEY),
         {{"asn", ASN}, {"SKI", SKI}, {"routerPublicKey", PUBLIC_KEY}, {"comment", COMMENT}}},
        {RULE_ASPA,
         BIT(ASN) | BIT(PROVIDERS),
         {{"customerAsn", ASN},
          {"customerAsid", ASN},
          {"providerAsns", PROVIDERS},
          {"providerSet", PROVIDERS},
          {"comment", COMMENT}}},
    },
};

struct parser {
    struct wb_json_reader *reader;
    struct wb_slurm_file *file;
    struct wb_batch_builder *builder;
    struct wb_error cause;
    size_t aspa_line, aspa_lists; /* Where version 2's lists begin, and how many there are. */

    /* The entry being read. */
    struct wb_slurm_entry entry;
    uint8_t max_length;
    struct wb_router_key key;
    struct wb_buffer comment;
    WB_ARRAY(uint32_t) providers;
};

static bool passed(struct parser *parser, const char *rule, bool result) {
    return result || wb_json_fail(parser->reader, rule, "%s", parser->cause.cause);
}

/* Reads the next member of an object, which must be known and new. -1 at the end. */
static int next_member(struct parser *parser, const struct wb_json_name *names, unsigned *seen,
                       struct wb_json_value *value) {
    if (!wb_json_next(parser->reader, value))
        return -1;
    int member = wb_json_member(value, names);
    if (member >= 0 && !(*seen & BIT(member))) {
        *seen |= BIT(member);
        return member;
    }
    struct wb_buffer known = {0};
    for (; member < 0 && names->name != NULL; names++)
        wb_put_format(&known, "%s%s", known.size == 0 ? " is not one of " : ", ", names->name);
    wb_json_fail(parser->reader, RULE_JSON, "\"%.*s\"%s", WB_QUOTE(value->key),
                 member < 0 ? wb_buffer_text(&known) : " is given twice");
    wb_buffer_free(&known);
    return -1;
}

static void require(struct parser *parser, const char *rule, const struct wb_json_name *names,
                    unsigned missing) {
    for (; names->name != NULL; names++)
        if (missing & BIT(names->member))
            wb_json_fail(parser->reader, rule, "\"%s\" is missing", names->name);
}

static void read_providers(struct parser *parser, const struct wb_json_value *array) {
    struct wb_json_value value;
    wb_json_expect(parser->reader, array, WB_JSON_ARRAY, "providerAsns");
    while (wb_json_next(parser->reader, &value)) {
        if (parser->providers.count == WB_MAX_ASPA_PROVIDERS)
            wb_json_fail(parser->reader, NULL, "more than %d providers", WB_MAX_ASPA_PROVIDERS);
        passed(parser, RULE_ASPA,
               wb_asn_parse(value.text, WB_PUSH(&parser->providers), &parser->cause));
    }
}

static void read_field(struct parser *parser, const char *rule, enum field field,
                       const struct wb_json_value *value) {
    struct wb_slurm_match *match = &parser->entry.match;
    struct wb_cursor text = wb_trim(value->text);
    struct wb_error *cause = &parser->cause;
    switch (field) {
    case COMMENT:
        if (value->kind != WB_JSON_NULL &&
            wb_json_expect(parser->reader, value, WB_JSON_STRING, "a comment"))
            wb_put_cursor(&parser->comment, value->text);
        break;
    case ASN:
        match->has_asn = passed(parser, rule, wb_asn_parse(text, &match->asn, cause));
        break;
    case PREFIX:
        passed(parser, rule, wb_prefix_parse(text, &match->prefix, cause));
        break;
    case MAX_LENGTH:
        passed(parser, rule, wb_max_length_parse(text, &parser->max_length, cause));
        break;
    case SKI:
        match->has_ski = passed(parser, rule, wb_ski_parse(text, match->ski, cause));
        break;
    case PUBLIC_KEY:
        passed(parser, rule, wb_router_spki_parse(text, parser->key.spki, cause));
        break;
    case PROVIDERS:
        read_providers(parser, value);
        break;
    }
}

static void add_assertion(struct parser *parser, const char *rule, unsigned seen) {
    const struct wb_slurm_match *match = &parser->entry.match;
    struct wb_vrp vrp = {match->prefix, match->prefix.length, match->asn};
    struct wb_aspa aspa;
    wb_batch_add_object(parser->builder, &(struct wb_object){
                                             .name = wb_buffer_text(&parser->comment),
                                             .not_after = WB_NEVER,
                                             .kind = WB_OBJECT_ASSERTED,
                                         });
    if (match->subject == WB_SLURM_PREFIXES) {
        if (seen & BIT(MAX_LENGTH))
            vrp.max_length = parser->max_length;
        if (passed(parser, rule, wb_vrp_check(&vrp, &parser->cause)))
            wb_batch_add_vrp(parser->builder, &vrp);
    } else if (match->subject == WB_SLURM_KEYS) {
        parser->key.asn = match->asn;
        memcpy(parser->key.ski, match->ski, sizeof match->ski);
        wb_batch_add_key(parser->builder, &parser->key);
    } else if (passed(parser, rule,
                      wb_aspa_from_list(match->asn, parser->providers.items,
                                        parser->providers.count, &aspa, &parser->cause))) {
        wb_batch_add_aspa(parser->builder, &aspa);
    }
}

static void read_entry(struct parser *parser, const struct half *half, int subject) {
    const struct list *list = &half->lists[subject];
    struct wb_json_value value;
    unsigned seen = 0;
    parser->entry = (struct wb_slurm_entry){
        .match.subject = (uint8_t)subject,
        .is_filter = half->is_filters,
        .place = {.path = parser->file->path, .line = wb_json_line(parser->reader)},
    };
    parser->providers.count = 0;
    wb_buffer_clear(&parser->comment);
    for (int field; (field = next_member(parser, list->fields, &seen, &value)) >= 0;)
        read_field(parser, list->rule, field, &value);
    require(parser, list->rule, list->fields, list->required & ~seen);
    if ((seen & ~BIT(COMMENT)) == 0)
        wb_json_fail(parser->reader, list->rule, "a filter needs \"%s\", \"asn\" or both",
                     list->fields[0].name);
    if (wb_json_failed(parser->reader))
        return;
    if (half->is_filters)
        parser->entry.place.comment = wb_copy_text(wb_buffer_text(&parser->comment));
    else
        add_assertion(parser, list->rule, seen);
    *WB_PUSH(&parser->file->entries) = parser->entry;
}

static void read_half(struct parser *parser, const struct half *half) {
    struct wb_json_value value;
    unsigned seen = 0;
    for (int subject; (subject = next_member(parser, half->names, &seen, &value)) >= 0;) {
        const char *name = half->names[subject].name;
        if (subject == WB_SLURM_ASPAS && parser->aspa_lists++ == 0)
            parser->aspa_line = wb_json_line(parser->reader);
        wb_json_expect(parser->reader, &value, WB_JSON_ARRAY, name);
        for (size_t number = 1; wb_json_next(parser->reader, &value); number++) {
            wb_json_set_entry(parser->reader, name, number);
            if (wb_json_expect(parser->reader, &value, WB_JSON_OBJECT, "it"))
                read_entry(parser, half, subject);
        }
        wb_json_set_entry(parser->reader, NULL, 0);
    }
    require(parser, RULE_OUTLINE, half->names, ~seen & ~BIT(WB_SLURM_ASPAS));
}

static void read_document(struct parser *parser) {
    enum {
        VERSION,
        FILTERS,
        ASSERTIONS,
    };
    static const struct wb_json_name names[] = {
        {"slurmVersion", VERSION},
        {"validationOutputFilters", FILTERS},
        {"locallyAddedAssertions", ASSERTIONS},
        {0},
    };
    struct wb_json_value value;
    unsigned seen = 0;
    uint64_t version = 0;
    for (int member; (member = next_member(parser, names, &seen, &value)) >= 0;) {
        if (member == VERSION && (!wb_decimal_parse(value.text, 2, &version) || version == 0))
            wb_json_fail(parser->reader, RULE_OUTLINE, "slurmVersion is %.*s, not 1 or 2",
                         WB_QUOTE(value.text));
        if (member != VERSION &&
            wb_json_expect(parser->reader, &value, WB_JSON_OBJECT, names[member].name))
            read_half(parser, member == FILTERS ? &filters : &assertions);
    }
    require(parser, RULE_OUTLINE, names, ~seen);
    if (version == 1 && parser->aspa_lists != 0)
        wb_json_fail(parser->reader, RULE_JSON, "the ASPA list of line %zu needs slurmVersion 2",
                     parser->aspa_line);
    if (version == 2 && parser->aspa_lists != 2)
        wb_json_fail(parser->reader, RULE_ASPA,
                     "version 2 needs both \"aspaFilters\" and \"aspaAssertions\"");
}

bool wb_slurm_file_parse(struct wb_slurm_file *file, const char *path, struct wb_cursor content,
                         struct wb_error *err) {
    struct wb_input *input = wb_input_open_bytes(content, err);
    if (input == NULL)
        return false;
    struct parser parser = {
        .reader = wb_json_reader_new(input, (struct wb_cursor){0}, WB_MAX_SLURM_SIZE, err),
        .file = file,
        .builder = wb_batch_builder_new(),
    };
    struct wb_json_value root;
    file->path = wb_copy_text(path);
    if (wb_json_next(parser.reader, &root) &&
        wb_json_expect(parser.reader, &root, WB_JSON_OBJECT, "a SLURM file"))
        read_document(&parser);
    bool whole = wb_json_finish(parser.reader);
    file->assertions = wb_batch_finish(parser.builder, path);
    wb_batch_builder_free(parser.builder);
    wb_buffer_free(&parser.comment);
    free(parser.providers.items);
    wb_json_reader_free(parser.reader);
    wb_input_close(input);
    return whole;
}

void wb_slurm_file_free(struct wb_slurm_file *file) {
    for (size_t i = 0; i < file->entries.count; i++)
        free((void *)file->entries.items[i].place.comment);
    free(file->entries.items);
    wb_batch_release(file->assertions);
    free(file->path);
}
