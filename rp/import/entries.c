#include "rp/import/entries.h"

#include "base/encoding.h"
#include "base/map.h"
#include "base/text.h"
#include "rp/import/fields.h"
#include "rp/import/vrp_file.h"

#define YEAR_9999 INT64_C(253370764800)
#define YEAR_10000 INT64_C(253402300800)

struct linked_vrp {
    struct wb_vrp vrp;
    uint32_t next; /* In the same group, or WB_NO_INDEX. */
};

/* The entries of one anchor that share an expiry. They become one object. */
struct group {
    int64_t expires;
    uint32_t first_vrp, last_vrp;
    WB_ARRAY(struct wb_router_key) keys;
    WB_ARRAY(struct wb_aspa) aspas; /* Each owns its providers. */
};

struct anchor {
    char *name;
    size_t name_size;
    WB_ARRAY(struct group *) groups;
    struct wb_map groups_by_expiry;
    struct group *last_group;
};

struct wb_entries {
    WB_ARRAY(struct anchor) anchors;
    size_t last_anchor;
    WB_ARRAY(struct linked_vrp) vrps;
    size_t count;
};

struct wb_entries *wb_entries_new(void) {
    return WB_NEW(struct wb_entries);
}

static void free_group(void *item) {
    struct group *group = item;
    for (size_t i = 0; i < group->aspas.count; i++)
        free((void *)group->aspas.items[i].providers);
    free(group->aspas.items);
    free(group->keys.items);
    free(group);
}

void wb_entries_free(struct wb_entries *entries) {
    for (size_t i = 0; i < entries->anchors.count; i++) {
        struct anchor *anchor = &entries->anchors.items[i];
        wb_map_free(&anchor->groups_by_expiry, free_group);
        free(anchor->groups.items);
        free(anchor->name);
    }
    free(entries->anchors.items);
    free(entries->vrps.items);
    free(entries);
}

/* It is measured as an export would write it, so that the export can be read again. */
static bool is_fit_name(struct wb_cursor name) {
    struct wb_buffer quoted = {0};
    wb_put_json_string(&quoted, name);
    bool fits = quoted.size < WB_ANCHOR_NAME_SIZE + 2 && memchr(name.at, 0, name.left) == NULL;
    wb_buffer_free(&quoted);
    return fits;
}

static struct anchor *find_anchor(struct wb_entries *entries, struct wb_cursor name,
                                  struct wb_error *err) {
    if (name.left == 0)
        name = wb_cursor_of_text("unknown");
    for (size_t i = 0; i < entries->anchors.count; i++) {
        struct anchor *anchor = &entries->anchors.items[entries->last_anchor];
        if (wb_cursor_equal(name, wb_cursor_of(anchor->name, anchor->name_size)))
            return anchor;
        entries->last_anchor = (entries->last_anchor + 1) % entries->anchors.count;
    }
    if (!is_fit_name(name)) {
        wb_error_set(err, NULL, "the anchor's name has a NUL or more than %d bytes",
                     WB_ANCHOR_NAME_SIZE - 1);
        return NULL;
    }
    if (entries->anchors.count == WB_MAX_IMPORTED_ANCHORS) {
        wb_error_set(err, NULL, "more than %d anchors", WB_MAX_IMPORTED_ANCHORS);
        return NULL;
    }
    struct anchor *anchor = WB_PUSH(&entries->anchors);
    anchor->name = wb_format("%.*s", (int)name.left, (const char *)name.at);
    anchor->name_size = name.left;
    return anchor;
}

/* Counts `weight` entries against the limit, and gives the group for them. */
static struct group *find_group(struct wb_entries *entries, const struct wb_entry_source *source,
                                size_t weight, struct wb_error *err) {
    entries->count += weight;
    if (entries->count > WB_MAX_IMPORTED_ENTRIES) {
        wb_error_set(err, NULL, "more than %d entries", WB_MAX_IMPORTED_ENTRIES);
        return NULL;
    }
    struct anchor *anchor = find_anchor(entries, source->anchor, err);
    if (anchor == NULL)
        return NULL;
    if (anchor->last_group != NULL && anchor->last_group->expires == source->expires)
        return anchor->last_group;
    struct wb_cursor key = wb_cursor_of(&source->expires, sizeof source->expires);
    struct group *group = wb_map_get(&anchor->groups_by_expiry, key);
    if (group == NULL) {
        group = WB_NEW(struct group);
        *group = (struct group){.expires = source->expires, .first_vrp = WB_NO_INDEX};
        *WB_PUSH(&anchor->groups) = group;
        if (!wb_map_put(&anchor->groups_by_expiry, key, group))
            wb_out_of_memory();
    }
    return anchor->last_group = group;
}

bool wb_entries_add_vrp(struct wb_entries *entries, const struct wb_entry_source *source,
                        const struct wb_vrp *vrp, struct wb_error *err) {
    struct group *group = wb_vrp_check(vrp, err) ? find_group(entries, source, 1, err) : NULL;
    if (group == NULL)
        return false;
    uint32_t index = (uint32_t)entries->vrps.count;
    *WB_PUSH(&entries->vrps) = (struct linked_vrp){*vrp, WB_NO_INDEX};
    if (group->first_vrp == WB_NO_INDEX)
        group->first_vrp = index;
    else
        entries->vrps.items[group->last_vrp].next = index;
    group->last_vrp = index;
    return true;
}

bool wb_entries_add_key(struct wb_entries *entries, const struct wb_entry_source *source,
                        const struct wb_router_key *key, struct wb_error *err) {
    struct group *group = find_group(entries, source, 1, err);
    if (group != NULL)
        *WB_PUSH(&group->keys) = *key;
    return group != NULL;
}

bool wb_entries_add_aspa(struct wb_entries *entries, const struct wb_entry_source *source,
                         uint32_t customer, uint32_t *providers, size_t count,
                         struct wb_error *err) {
    struct wb_aspa aspa;
    if (!wb_aspa_from_list(customer, providers, count, &aspa, err))
        return false;
    struct group *group = find_group(entries, source, count, err);
    if (group == NULL)
        return false;
    aspa.providers = wb_copy(aspa.providers, aspa.provider_count * sizeof *aspa.providers);
    *WB_PUSH(&group->aspas) = aspa;
    return true;
}

bool wb_entries_continue_anchor(const struct wb_entries *entries, struct wb_cursor start) {
    bool continued = false;
    for (size_t i = 0; i < entries->anchors.count; i++) {
        const struct anchor *anchor = &entries->anchors.items[i];
        if (anchor->name_size < start.left ||
            !wb_cursor_equal(start, wb_cursor_of(anchor->name, start.left)))
            continue;
        if (anchor->name_size == start.left ||
            (start.left == 0 && !strcmp(anchor->name, "unknown")))
            return false;
        continued = true;
    }
    return continued;
}

static void add_group(const struct wb_entries *entries, const struct group *group,
                      struct wb_batch_builder *builder) {
    wb_batch_add_object(builder, &(struct wb_object){
                                     .name = "",
                                     .not_after = group->expires,
                                     .kind = WB_OBJECT_IMPORTED,
                                 });
    for (uint32_t i = group->first_vrp; i != WB_NO_INDEX; i = entries->vrps.items[i].next)
        wb_batch_add_vrp(builder, &entries->vrps.items[i].vrp);
    for (size_t i = 0; i < group->keys.count; i++)
        wb_batch_add_key(builder, &group->keys.items[i]);
    for (size_t i = 0; i < group->aspas.count; i++)
        wb_batch_add_aspa(builder, &group->aspas.items[i]);
}

static int compare_anchors(const void *a, const void *b) {
    return strcmp(((const struct anchor *)a)->name, ((const struct anchor *)b)->name);
}

void wb_entries_to_findings(struct wb_entries *entries, const char *location,
                            struct wb_findings *findings) {
    struct wb_batch_builder *builder = wb_batch_builder_new();
    if (entries->anchors.count != 0)
        qsort(entries->anchors.items, entries->anchors.count, sizeof(struct anchor),
              compare_anchors);
    for (uint32_t i = 0; i < entries->anchors.count; i++) {
        const struct anchor *anchor = &entries->anchors.items[i];
        for (size_t j = 0; j < anchor->groups.count; j++)
            add_group(entries, anchor->groups.items[j], builder);
        WB_PUSH(&findings->anchors)->name = wb_findings_keep_text(findings, anchor->name);
        *WB_PUSH(&findings->issuers) = (struct wb_issuer){
            .batch = wb_batch_finish(builder, location),
            .anchor = i,
            .parent = WB_NO_INDEX,
            .repository = WB_NO_INDEX,
            .not_after = WB_NEVER,
            .next_update = WB_NEVER,
            .chain_expires = WB_NEVER,
        };
    }
    wb_batch_builder_free(builder);
}

bool wb_entry_time_parse(struct wb_cursor text, int64_t *out, struct wb_error *err) {
    uint64_t seconds;
    *out = 0;
    if (wb_decimal_parse(text, YEAR_10000, &seconds))
        *out = (int64_t)seconds;
    else if (text.left != 0 && !wb_text_is(text, "N/A") && !wb_time_parse(text, out, NULL))
        return wb_fail(
            err, NULL,
            "\"%.*s\" is neither seconds since 1970 nor a time like 2025-07-20T10:05:00Z",
            WB_QUOTE(text));
    *out = WB_MAX(*out, 0);
    return true;
}

bool wb_entry_expiry_parse(struct wb_cursor text, int64_t *out, struct wb_error *err) {
    if (!wb_entry_time_parse(text, out, err))
        return false;
    if (*out == 0 || *out >= YEAR_9999)
        *out = WB_NEVER;
    return true;
}
