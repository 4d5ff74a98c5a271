/* Drives the fetcher and the store without the walk. It takes the fetch settings as flags and
 * commands on standard input, and answers each command with one line of JSON:
 *
 *     run ITEM...     an ITEM is an anchor's URI, or NOTIFICATION,DIRECTORY (either may be empty)
 *     download URL    always the same URL
 *
 * SIGTERM cancels. */
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/text.h"
#include "rp/fetch/download.h"
#include "rp/fetch/fetcher.h"

#include <signal.h>
#include <stdio.h>

enum {
    MAX_ITEMS = 256
};

struct settings {
    struct wb_fetch_settings fetch;
    const char *cache;
};

struct item {
    struct wb_cursor directory;
    const struct wb_fetched *result;
    unsigned place; /* In the order of finishing. */
};

static struct wb_fetcher *fetcher;
static struct wb_download *download;
static _Atomic unsigned finished;

static void on_terminate(int number) {
    (void)number;
    wb_fetcher_cancel(fetcher); /* NOLINT(bugprone-signal-handler,cert-sig30-c) */
}

static void on_done(const struct wb_fetched *result, void *user) {
    struct item *item = user;
    item->result = result;
    item->place = finished++;
}

static void submit(struct wb_cursor word, struct item *item) {
    const struct wb_fetched *result;
    struct wb_cursor notification;

    if (memchr(word.at, ',', word.left) != NULL && wb_take_until(&word, ',', &notification)) {
        item->directory = word;
        result = wb_fetcher_repository(fetcher, notification, word, on_done, item);
    } else {
        char *uri = wb_format("%.*s", (int)word.left, word.at);
        result = wb_fetcher_anchor(fetcher, uri, on_done, item);
        free(uri);
    }
    if (result != NULL)
        on_done(result, item);
}

static void put_files(struct wb_json *json, struct wb_store *store, const struct item *item) {
    struct wb_reader *reader = wb_reader_begin(store);
    struct wb_directory directory;
    struct wb_stored_file file;
    struct wb_cursor bytes;

    wb_reader_directory(reader, item->result->repository.id, item->directory, &directory);
    wb_json_object(json, "files");
    for (size_t i = 0; wb_directory_at(&directory, i, &file); i++) {
        char *name = wb_format("%.*s", (int)file.name.left, file.name.at);
        if (wb_reader_bytes(reader, &file, &bytes))
            wb_json_cursor(json, name, wb_cursor_of(bytes.at, WB_MIN(bytes.left, (size_t)32)));
        free(name);
    }
    wb_json_object_end(json);
    wb_reader_end(reader);
}

static void put_report(struct wb_json *json) {
    struct wb_findings *findings = wb_findings_new();

    wb_fetcher_report(fetcher, findings);
    wb_json_array(json, "report");
    for (size_t i = 0; i < findings->repositories.count; i++) {
        const struct wb_repository_status *status = &findings->repositories.items[i];
        wb_json_object(json, NULL);
        wb_json_text(json, "uri", status->uri);
        wb_json_text(json, "error", status->error);
        wb_json_integer(json, "serial", (int64_t)status->serial);
        wb_json_bool(json, "used_deltas", status->used_deltas);
        wb_json_object_end(json);
    }
    wb_json_array_end(json);
    wb_findings_release(findings);
}

static void run_items(struct wb_json *json, struct wb_store *store, struct wb_cursor words) {
    struct item items[MAX_ITEMS] = {0};
    struct wb_error err = {0};
    size_t count = 0;

    if (!wb_store_prepare(store, &err))
        wb_log_error(WB_LOG_ERROR, &err);
    wb_fetcher_begin(fetcher);
    for (struct wb_cursor word; count < MAX_ITEMS && wb_take_until(&words, ' ', &word); count++)
        submit(word, &items[count]);
    wb_fetcher_end(fetcher);
    put_report(json);
    wb_json_array(json, "items");
    for (const struct item *item = items; item < items + count; item++) {
        wb_json_object(json, NULL);
        wb_json_text(json, "error", item->result->error);
        wb_json_integer(json, "place", item->place);
        wb_json_integer(json, "status", item->result->status);
        wb_json_integer(json, "generation", (int64_t)item->result->repository.generation);
        wb_json_cursor(json, "certificate", item->result->certificate);
        put_files(json, store, item);
        wb_json_object_end(json);
    }
    wb_json_array_end(json);
    wb_json_bool(json, "damaged", wb_store_damaged(store));
}

static void run_download(struct wb_json *json, const struct settings *settings, const char *url) {
    static const char *const names[] = {"failed", "unchanged", "new"};
    struct wb_buffer body = {0};
    struct wb_error err = {0};

    if (download == NULL)
        download = wb_download_new(url, &settings->fetch, &err);
    wb_json_text(json, "result", names[wb_download_run(download, &body, &err)]);
    wb_json_cursor(json, "body", wb_buffer_cursor(&body));
    wb_json_text(json, "error", err.cause);
    wb_buffer_free(&body);
}

static void answer(const struct settings *settings, struct wb_store *store, char *line) {
    struct wb_buffer out = {0};
    struct wb_json json = {.out = &out};

    line[strcspn(line, "\n")] = '\0';
    struct wb_cursor words = wb_cursor_of_text(line);
    wb_json_object(&json, NULL);
    if (wb_take_word(&words, "run "))
        run_items(&json, store, words);
    else if (wb_take_word(&words, "download "))
        run_download(&json, settings, (const char *)words.at);
    wb_json_object_end(&json);
    for (size_t i = 0; i < out.size; i++)
        if (out.bytes[i] == '\n')
            out.bytes[i] = ' ';
    puts(wb_buffer_text(&out));
    fflush(stdout);
    wb_buffer_free(&out);
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};
    struct wb_store *store = wb_store_open(settings->cache, &err);
    char *line = NULL;
    size_t capacity = 0;

    fetcher = store == NULL ? NULL : wb_fetcher_new(&settings->fetch, store, &err);
    if (fetcher == NULL) {
        wb_log_error(WB_LOG_ERROR, &err);
        wb_store_close(store);
        return WB_EXIT_USAGE;
    }
    signal(SIGTERM, on_terminate);
    while (getline(&line, &capacity, stdin) > 0)
        answer(settings, store, line);
    signal(SIGTERM, SIG_IGN);
    free(line);
    wb_download_free(download);
    wb_fetcher_free(fetcher);
    wb_store_close(store);
    return WB_EXIT_DONE;
}

int main(int argc, char **argv) {
    static const struct wb_option own[] = {
        {"cache", WB_OPTION_TEXT, offsetof(struct settings, cache), "DIR", "the store"},
        {0},
    };
    static const struct wb_option_group groups[] = {
        {"Store", own, 0},
        {"Fetching", wb_fetch_options, offsetof(struct settings, fetch)},
        {0},
    };
    static const struct wb_command probe = {
        "fetch_probe",
        "",
        "drive the fetcher",
        .groups = groups,
        .settings_size = sizeof(struct settings),
        .run = run,
    };
    return wb_command_main(&probe, argc, argv);
}
