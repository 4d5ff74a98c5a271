/* The tree against a plain list, under seeded changes. */
#include "base/random.h"
#include "schemes/proof/tree.h"
#include "schemes/proof/tree_node.h"
#include "tests/support/unit.h"

#include <stdlib.h>

enum {
    BITS = 7,
    SLOTS = 2 << BITS, /* Every prefix of up to BITS bits, as a heap from index 1. */
    ROUNDS = 1500,
};

struct model {
    enum wb_space space;
    uint8_t policies[SLOTS]; /* 0 where there is none. */
    unsigned order[SLOTS], count, next;
};

static struct wb_interval interval_of(enum wb_space space, unsigned slot) {
    unsigned length = 31 - (unsigned)__builtin_clz(slot);
    struct wb_prefix prefix = {space, {(uint8_t)(slot << (8 - length))}, length};

    return wb_interval_of_prefix(&prefix);
}

static void list_from(struct model *model, unsigned slot) {
    if (slot >= SLOTS)
        return;
    if (model->policies[slot] != 0)
        model->order[model->count++] = slot;
    list_from(model, 2 * slot);
    list_from(model, 2 * slot + 1);
}

static bool next_item(void *user, struct wb_tree_layer *item) {
    struct model *model = user;

    if (model->next == model->count)
        return false;
    unsigned slot = model->order[model->next++];
    *item = (struct wb_tree_layer){interval_of(model->space, slot), {&model->policies[slot], 1}};
    return true;
}

static struct wb_tree_source source_of(struct model *model) {
    model->count = model->next = 0;
    list_from(model, 1);
    return (struct wb_tree_source){next_item, model};
}

static int balanced_height(const struct wb_tree_node *node) {
    if (node == NULL)
        return 0;
    int left = balanced_height(node->left), right = balanced_height(node->right);
    balanced_height(node->entry->inner);
    assert_true(abs(left - right) <= 1);
    return 1 + WB_MAX(left, right);
}

/* The path must lead to the root, and show exactly the slot's ancestors that are in the list. */
static void check_slot(const struct wb_tree *tree, const struct model *model, unsigned slot) {
    struct wb_interval question = interval_of(model->space, slot);
    struct wb_digest root = wb_tree_hash(tree);
    struct wb_buffer out = {0};
    struct wb_tree_path path;
    size_t nodes = wb_tree_prove(tree, &question, &out);
    struct wb_cursor in = wb_buffer_cursor(&out);

    assert_true(wb_take_tree_path(&in, &question, &path, NULL));
    assert_true(in.left == 0 && nodes == path.node_count && wb_digest_equal(&root, &path.hash));
    for (; slot != 0; slot /= 2) {
        if (model->policies[slot] == 0)
            continue;
        struct wb_interval expected = interval_of(model->space, slot);
        assert_int_not_equal(path.layer_count, 0);
        const struct wb_tree_layer *layer = &path.layers[--path.layer_count];
        assert_true(wb_interval_equal(&layer->interval, &expected));
        assert_true(wb_cursor_equal(layer->policy, wb_cursor_of(&model->policies[slot], 1)));
    }
    assert_int_equal(path.layer_count, 0);
    wb_buffer_free(&out);
}

static void check_all(const struct wb_tree *tree, const struct model *model) {
    balanced_height(tree->root);
    for (unsigned slot = 1; slot < SLOTS; slot++)
        check_slot(tree, model, slot);
}

static unsigned any_slot(struct wb_random *random) {
    return 1 + (unsigned)wb_random_below(random, SLOTS - 1);
}

static void test_single_changes_match_a_list(void **state) {
    struct wb_random random = {1};
    (void)state;

    for (enum wb_space space = WB_SPACE_IPV4; space <= WB_SPACE_AS; space++) {
        struct model model = {space}, old_model = model;
        struct wb_tree tree = {space}, old = tree;
        for (unsigned round = 0; round < ROUNDS; round++) {
            unsigned slot = any_slot(&random);
            struct wb_interval interval = interval_of(space, slot);
            if (wb_random_below(&random, ROUNDS) < round) {
                assert_int_equal(wb_tree_remove(&tree, &interval), model.policies[slot] != 0);
                model.policies[slot] = 0;
            } else {
                model.policies[slot] = (uint8_t)(1 + round % 255);
                wb_tree_put(&tree, &interval, wb_cursor_of(&model.policies[slot], 1));
            }
            for (unsigned near = WB_MAX(slot, 3) - 2; near < WB_MIN(slot + 3, SLOTS); near++)
                check_slot(&tree, &model, near);
            if (round % 100 != 0)
                continue;
            check_all(&tree, &model);
            check_all(&old, &old_model);
            wb_tree_clear(&old);
            old = wb_tree_copy(&tree);
            old_model = model;
        }
        wb_tree_clear(&tree);
        wb_tree_clear(&old);
    }
}

static void test_following_and_building_match_a_list(void **state) {
    struct wb_random random = {2};
    struct model model = {WB_SPACE_IPV6};
    struct wb_tree tree = {model.space};
    (void)state;

    for (unsigned round = 0; round < 40; round++) {
        struct model before = model;
        size_t changes = 0;
        for (unsigned i = 0; i < 1 + round; i++)
            model.policies[any_slot(&random)] = (uint8_t)wb_random_below(&random, 3);
        for (unsigned slot = 1; slot < SLOTS; slot++)
            changes += before.policies[slot] != model.policies[slot];
        bool gives_up = round % 4 == 3 && changes != 0;
        assert_int_equal(wb_tree_follow(&tree, source_of(&model), changes - gives_up), !gives_up);
        if (gives_up)
            wb_tree_build(&tree, source_of(&model));
        check_all(&tree, &model);
    }
    wb_tree_clear(&tree);
}

static size_t count_unshared(const struct wb_tree_node *node) {
    if (node == NULL || atomic_load(&node->holders) != 1)
        return 0;
    return 1 + count_unshared(node->left) + count_unshared(node->right);
}

static void test_a_change_renews_few_nodes(void **state) {
    struct wb_tree tree = {WB_SPACE_AS};
    (void)state;

    for (uint32_t i = 0; i < 4096; i++) {
        struct wb_interval interval = wb_interval_of_ases(3 * i, 3 * i + 1);
        struct wb_tree before = wb_tree_copy(&tree);
        wb_tree_put(&tree, &interval, wb_cursor_of_text("x"));
        assert_in_range(count_unshared(tree.root), 1, 40);
        wb_tree_clear(&before);
    }
    assert_in_range(balanced_height(tree.root), 13, 17);
    wb_tree_clear(&tree);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_single_changes_match_a_list),
        cmocka_unit_test(test_following_and_building_match_a_list),
        cmocka_unit_test(test_a_change_renews_few_nodes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
