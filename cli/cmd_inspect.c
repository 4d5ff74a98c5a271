#include "base/alloc.h"
#include "base/clock.h"
#include "base/command.h"
#include "base/encoding.h"
#include "base/file.h"
#include "base/input.h"
#include "base/log.h"
#include "base/text.h"
#include "validator/inspect/inspect.h"

enum {
    FILE_SIZE_MOST = 64 << 20
};

struct settings {
    const char *issuer;
    bool json;
};

static const struct wb_option options[] = {
    {"issuer", WB_OPTION_TEXT, offsetof(struct settings, issuer), "CERT",
     "also check the signature and resources against this CA certificate"},
    {"json", WB_OPTION_FLAG, offsetof(struct settings, json), NULL, "print JSON"},
    {0},
};

/* Replaces a PEM file, as OpenSSL writes certificates, with the bytes that it stands for. */
static void unwrap_pem(struct wb_buffer *file) {
    struct wb_cursor text = wb_trim(wb_buffer_cursor(file)), label, base64;
    struct wb_buffer der = {0};
    if (wb_take_word(&text, "-----BEGIN ") && wb_take_until(&text, '\n', &label) &&
        wb_take_until(&text, '-', &base64) && wb_base64_parse(base64, &der)) {
        wb_buffer_free(file);
        *file = der;
    } else {
        wb_buffer_free(&der);
    }
}

static bool read_object(const char *path, struct wb_buffer *out, struct wb_error *err) {
    err->object = wb_input_name(path);
    if (!wb_file_read(strcmp(path, "-") == 0 ? "/dev/stdin" : path, FILE_SIZE_MOST, out, err))
        return false;
    unwrap_pem(out);
    return true;
}

static bool read_issuer(const char *path, struct wb_buffer *file, struct wb_cert *out,
                        struct wb_error *err) {
    if (!read_object(path, file, err))
        return false;
    if (wb_cert_parse(wb_buffer_cursor(file), WB_CERT_ANCHOR | WB_CERT_CA, out,
                      WB_FIRST_FAULT(err)))
        return true;
    if (out->repository_uri.left == 0)
        return wb_fail(err, err->rule, "the issuer is not a CA certificate: %s", err->cause);
    wb_log_error(WB_LOG_WARNING, err);
    return true;
}

static int report(const struct wb_inspection *request) {
    struct wb_buffer out = {0};
    enum wb_inspection_result result = wb_inspect(request, &out);
    if (result != WB_INSPECTED_NOTHING)
        return wb_print(result == WB_INSPECTED_VALID ? WB_EXIT_DONE : WB_EXIT_FAILED, &out);
    wb_log(WB_LOG_ERROR, "%s: neither an RPKI object of a known type nor a TAL",
           wb_input_name(request->name));
    wb_buffer_free(&out);
    return WB_EXIT_USAGE;
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    if (call->arguments.count == 0)
        return wb_usage_error(call, "name the file to inspect");
    const char *path = call->arguments.items[0];
    struct wb_buffer file = {0}, issuer_file = {0};
    struct wb_error err = {0};
    struct wb_cert issuer;
    int status = WB_EXIT_USAGE;

    if (read_object(path, &file, &err) &&
        (settings->issuer == NULL || read_issuer(settings->issuer, &issuer_file, &issuer, &err))) {
        struct wb_inspection request = {
            .bytes = wb_buffer_cursor(&file),
            .name = path,
            .issuer = settings->issuer != NULL ? &issuer : NULL,
            .now = wb_now(),
            .as_json = settings->json,
        };
        status = report(&request);
    } else {
        wb_log_error(WB_LOG_ERROR, &err);
    }
    wb_buffer_free(&file);
    wb_buffer_free(&issuer_file);
    return status;
}

const struct wb_command wb_cmd_inspect = {
    .name = "inspect",
    .arguments = "FILE [--issuer CERT] [--json]",
    .summary = "decode one object and list the rules that it breaks",
    .details = "FILE is a certificate, CRL, manifest, ROA, ASPA, TAK, Ghostbusters record or\n"
               "TAL; \"-\" is standard input. The exit status is 1 if it is invalid. Use --at for\n"
               "an object that has expired.",
    .groups = (const struct wb_option_group[]){{"Options", options}, {0}},
    .settings_size = sizeof(struct settings),
    .most_arguments = 1,
    .run = run,
};
