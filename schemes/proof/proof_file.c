#include "schemes/proof/proof_file.h"

#include "base/clock.h"
#include "base/secret.h"
#include "base/text.h"
#include "schemes/proof/lib/proof.h"
#include "schemes/proof/tag.h"

#include <inttypes.h>

static const char magic[] = "WBPF";

bool wb_proof_file_read(const char *path, struct wb_proof_file *out, struct wb_error *err) {
    struct wb_cursor rest, start;
    uint8_t kind;

    *out = (struct wb_proof_file){0};
    err->object = path;
    if (!wb_file_read(path, WB_MAX_PROOF_FILE, &out->bytes, err))
        return false;
    out->content = rest = wb_buffer_cursor(&out->bytes);
    if (wb_take(&rest, strlen(magic), &start) && wb_cursor_equal(start, wb_cursor_of_text(magic)) &&
        wb_take_u8(&rest, &kind) && kind >= WB_FILE_PROOF && kind <= WB_FILE_TAG) {
        out->kind = kind;
        out->content = rest;
    }
    return true;
}

bool wb_proof_file_write(const char *path, enum wb_proof_file_kind kind,
                         const struct wb_buffer *content, struct wb_error *err) {
    struct wb_buffer bytes = {0};

    wb_put_text(&bytes, magic);
    wb_put_u8(&bytes, kind);
    wb_put_cursor(&bytes, wb_buffer_cursor(content));
    if (bytes.failed || content->failed)
        wb_out_of_memory();
    err->object = path;
    bool is_written = wb_secret_is_spared(path, magic, err) &&
                      wb_file_replace(path, 0666, wb_buffer_cursor(&bytes), err);
    wb_buffer_free(&bytes);
    return is_written;
}

static void describe_root(struct wb_buffer *out, const struct wb_root *root) {
    char from[WB_TIME_TEXT_SIZE], until[WB_TIME_TEXT_SIZE];

    wb_put_format(out, "  key %s, serial %" PRIu64 ", from %s until %s\n",
                  WB_KEY_ID_TEXT(root->key_id), root->serial, wb_time_text(root->time, from),
                  wb_time_text(root->expires, until));
}

static void describe_layer(struct wb_buffer *out, const struct wb_tree_layer *layer) {
    char lapses[WB_TIME_TEXT_SIZE];
    struct wb_layer_reader reader;

    for (wb_layer_open(layer, &reader); wb_layer_take(&reader); wb_put_u8(out, '\n')) {
        wb_put_format(out, "    %s max %u AS%" PRIu32, WB_INTERVAL_TEXT(&layer->interval),
                      reader.vrp.max_length, reader.vrp.asn);
        if (reader.lapses != WB_NEVER)
            wb_put_format(out, ", until %s", wb_time_text(reader.lapses, lapses));
    }
}

static bool describe_proof(struct wb_cursor bytes, struct wb_buffer *out, struct wb_error *err) {
    char route[WB_PREFIX_TEXT_SIZE];
    struct wb_proof proof;

    if (!wb_proof_parse(bytes, &proof, err))
        return false;
    wb_put_format(out, "proof for %s: %zu bytes, %zu node%s\n", wb_prefix_text(&proof.route, route),
                  bytes.left, proof.path.node_count, proof.path.node_count != 1 ? "s" : "");
    describe_root(out, &proof.root);
    for (size_t i = 0; i < proof.path.layer_count; i++)
        describe_layer(out, &proof.path.layers[i]);
    wb_put_format(out, "    no %sVRP covers it: %s %s\n", proof.path.layer_count ? "further " : "",
                  proof.path.ends_in_gap ? "it lies in the gap" : "it is larger than",
                  WB_INTERVAL_TEXT(&proof.path.end));
    return true;
}

static void describe_policy(struct wb_buffer *out, const struct wb_interval *interval,
                            const struct wb_interval_policy *policy) {
    static const char *const words[] = {"", "delegated", "assigned", "reserved", "unauthenticated"};
    uint8_t id[WB_PROOF_KEY_ID_SIZE];

    wb_put_format(out, "    %s %s", WB_INTERVAL_TEXT(interval), words[policy->kind]);
    wb_proof_key_id(&policy->delegate, id);
    if (policy->kind == WB_POLICY_DELEGATED)
        wb_put_format(out, " to key %s", WB_KEY_ID_TEXT(id));
    if (policy->kind == WB_POLICY_ASSIGNED && interval->space != WB_SPACE_AS)
        wb_put_format(out, " to AS%" PRIu32, policy->asn);
    wb_put_u8(out, '\n');
}

static bool describe_entry(void *out, const struct wb_tree_layer *item) {
    struct wb_interval_policy policy;

    wb_interval_policy_parse(item, &policy);
    describe_policy(out, &item->interval, &policy);
    return true;
}

static bool describe_dictionary(struct wb_cursor bytes, struct wb_buffer *out,
                                struct wb_error *err) {
    struct wb_signed_trees dictionary;
    bool is_read = wb_dictionary_parse(bytes, &dictionary, err);

    wb_put_text(out, "dictionary\n");
    describe_root(out, &dictionary.root);
    for (size_t i = 0; is_read && i < WB_SPACE_COUNT; i++)
        wb_tree_visit(&dictionary.trees[i], describe_entry, out);
    wb_signed_trees_clear(&dictionary);
    return is_read;
}

static bool describe_tag(struct wb_cursor bytes, struct wb_buffer *out, struct wb_error *err) {
    char route[WB_PREFIX_TEXT_SIZE];
    struct wb_tag tag;

    if (!wb_tag_parse(bytes, &tag, err))
        return false;
    wb_put_format(out, "origin tag for %s AS%" PRIu32 ": %zu bytes\n",
                  wb_prefix_text(&tag.prefix, route), tag.asn, bytes.left);
    for (const struct wb_tag_chain *chain = tag.chains; chain < tag.chains + 2; chain++) {
        wb_put_format(out, "path of %s\n", WB_INTERVAL_TEXT(&chain->question));
        for (size_t i = 0; i < chain->count; i++) {
            describe_root(out, &chain->links[i].root);
            if (chain->links[i].policy.kind != 0)
                describe_policy(out, &chain->links[i].interval, &chain->links[i].policy);
            else
                wb_put_text(out, "    no entry holds it\n");
        }
    }
    return true;
}

static bool describe_key(struct wb_cursor bytes, struct wb_buffer *out, struct wb_error *err) {
    uint8_t id[WB_PROOF_KEY_ID_SIZE];
    struct wb_buffer text = {0};
    struct wb_proof_key key;
    bool is_key = wb_text_decode_all(bytes, &text, err) &&
                  wb_proof_key_parse(wb_buffer_cursor(&text), WB_PUBLIC_KEY_LABEL, key.bytes, err);

    wb_buffer_free(&text);
    if (!is_key)
        return wb_fail(err, NULL, "it is no proof, dictionary, origin tag or public key");
    wb_proof_key_id(&key, id);
    wb_put_format(out, "public key %s\n", WB_KEY_ID_TEXT(id));
    return true;
}

bool wb_proof_file_describe(const struct wb_proof_file *file, struct wb_buffer *out,
                            struct wb_error *err) {
    static bool (*const describers[])(struct wb_cursor, struct wb_buffer *, struct wb_error *) = {
        [WB_FILE_OTHER] = describe_key,
        [WB_FILE_PROOF] = describe_proof,
        [WB_FILE_DICTIONARY] = describe_dictionary,
        [WB_FILE_TAG] = describe_tag,
    };

    return describers[file->kind](file->content, out, err);
}
