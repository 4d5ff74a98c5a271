/* Routinator's filters, from a query string or from the command line. */
#include "base/text.h"
#include "rp/export/format.h"

#define FIELD(name) offsetof(struct wb_export_settings, name)

const struct wb_option wb_export_options[] = {
    {"format", WB_OPTION_CHOICE, FIELD(format), "FORMAT", "what to write", "csv",
     .choices = wb_export_format_names},
    {"output", WB_OPTION_TEXT, FIELD(output), "FILE", "the file to replace, or - for stdout", "-"},
    {"select-asn", WB_OPTION_LIST, FIELD(select_asn), "ASN", "write the payloads of this AS"},
    {"select-prefix", WB_OPTION_LIST, FIELD(select_prefix), "PREFIX",
     "write the VRPs that cover this prefix"},
    {"more-specifics", WB_OPTION_FLAG, FIELD(more_specifics), NULL,
     "also write the VRPs inside a selected prefix"},
    {"exclude", WB_OPTION_LIST, FIELD(exclude), "KIND",
     "leave out routeOrigins, routerKeys or aspas"},
    {0},
};

static bool add_one(struct wb_export_filter *filter, struct wb_cursor name, struct wb_cursor value,
                    struct wb_error *err) {
    if (filter->asns.count + filter->prefixes.count >= WB_MAX_EXPORT_SELECTORS)
        return wb_fail(err, NULL, "more than %d selectors", WB_MAX_EXPORT_SELECTORS);
    if (wb_text_is(name, "select-asn") || wb_text_is(name, "filter-asn"))
        return wb_asn_parse(value, WB_PUSH(&filter->asns), err);
    if (wb_text_is(name, "select-prefix") || wb_text_is(name, "filter-prefix"))
        return wb_prefix_parse(value, WB_PUSH(&filter->prefixes), err);

    bool *flag = NULL;
    if (wb_text_is(name, "include")) {
        if (!wb_text_is(value, "more-specifics"))
            return wb_fail(err, NULL, "include takes more-specifics, not \"%.*s\"",
                           WB_QUOTE(value));
        flag = &filter->more_specifics;
    } else if (!wb_text_is(name, "exclude")) {
        return wb_fail(err, NULL, "\"%.*s\" is not select-asn, select-prefix, include or exclude",
                       WB_QUOTE(name));
    } else if (wb_text_is(value, "routeOrigins")) {
        flag = &filter->no_vrps;
    } else if (wb_text_is(value, "routerKeys")) {
        flag = &filter->no_keys;
    } else if (wb_text_is(value, "aspas")) {
        flag = &filter->no_aspas;
    } else {
        return wb_fail(err, NULL, "exclude takes routeOrigins, routerKeys or aspas, not \"%.*s\"",
                       WB_QUOTE(value));
    }
    *flag = true;
    return true;
}

bool wb_export_filter_add(struct wb_export_filter *filter, struct wb_cursor name,
                          struct wb_cursor value, struct wb_error *err) {
    struct wb_cursor one;
    if (value.left == 0)
        return wb_fail(err, NULL, "\"%.*s\" has no value", WB_QUOTE(name));
    while (wb_take_until(&value, ',', &one))
        if (!add_one(filter, name, wb_trim(one), err))
            return false;
    return true;
}

static bool add_list(struct wb_export_filter *filter, const char *name, struct wb_text_list values,
                     struct wb_error *err) {
    for (size_t i = 0; i < values.count; i++)
        if (!wb_export_filter_add(filter, wb_cursor_of_text(name),
                                  wb_cursor_of_text(values.items[i]), err))
            return false;
    return true;
}

bool wb_export_filter_from(const struct wb_export_settings *settings,
                           struct wb_export_filter *filter, struct wb_error *err) {
    filter->more_specifics = settings->more_specifics;
    return add_list(filter, "select-asn", settings->select_asn, err) &&
           add_list(filter, "select-prefix", settings->select_prefix, err) &&
           add_list(filter, "exclude", settings->exclude, err);
}

void wb_export_filter_free(struct wb_export_filter *filter) {
    free(filter->asns.items);
    free(filter->prefixes.items);
    *filter = (struct wb_export_filter){0};
}

bool wb_export_filter_passes_asn(const struct wb_export_filter *filter, uint32_t asn) {
    for (size_t i = 0; i < filter->asns.count; i++)
        if (filter->asns.items[i] == asn)
            return true;
    return filter->asns.count + filter->prefixes.count == 0;
}

bool wb_export_filter_passes_vrp(const struct wb_export_filter *filter, const struct wb_vrp *vrp) {
    for (size_t i = 0; i < filter->prefixes.count; i++) {
        const struct wb_prefix *selected = &filter->prefixes.items[i];
        if (wb_prefix_covers(&vrp->prefix, selected) ||
            (filter->more_specifics && wb_prefix_covers(selected, &vrp->prefix)))
            return true;
    }
    return wb_export_filter_passes_asn(filter, vrp->asn);
}
