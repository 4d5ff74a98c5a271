/* Routinator's filters, from a query string or from the command line. */
#include "base/prefix_list.h"
#include "base/text.h"
#include "rp/export/format.h"
#include "rp/import/fields.h"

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

struct wb_selection wb_selection_of(const struct wb_export_filter *filter) {
    size_t asns = filter->asns.count, prefixes = filter->prefixes.count;
    struct wb_selection selection = {
        .takes_all = asns + prefixes == 0, .asn_count = asns, .prefix_count = prefixes};
    if (asns != 0) {
        selection.asns = wb_copy(filter->asns.items, asns * sizeof(uint32_t));
        qsort(selection.asns, asns, sizeof(uint32_t), wb_asn_compare);
    }
    if (prefixes != 0) {
        selection.prefixes = wb_copy(filter->prefixes.items, prefixes * sizeof(struct wb_prefix));
        wb_prefixes_sort(selection.prefixes, prefixes);
    }
    if (prefixes != 0 && filter->more_specifics) {
        selection.outermost = wb_copy(selection.prefixes, prefixes * sizeof(struct wb_prefix));
        selection.outermost_count = wb_prefixes_keep_outermost(selection.outermost, prefixes);
    }
    return selection;
}

void wb_selection_free(struct wb_selection *selection) {
    free(selection->asns);
    free(selection->prefixes);
    free(selection->outermost);
}

bool wb_selection_has_asn(const struct wb_selection *selection, uint32_t asn) {
    return selection->takes_all ||
           (selection->asn_count != 0 && bsearch(&asn, selection->asns, selection->asn_count,
                                                 sizeof asn, wb_asn_compare) != NULL);
}

bool wb_selection_has_vrp(const struct wb_selection *selection, const struct wb_vrp *vrp) {
    return wb_selection_has_asn(selection, vrp->asn) ||
           wb_prefixes_any_within(selection->prefixes, selection->prefix_count, &vrp->prefix) ||
           wb_prefixes_find_cover(selection->outermost, selection->outermost_count, &vrp->prefix) !=
               NULL;
}
