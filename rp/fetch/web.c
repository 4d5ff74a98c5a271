#include "rp/fetch/web.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/text.h"
#include "rp/fetch/uri.h"

#include <curl/curl.h>
#include <errno.h>
#include <inttypes.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <pthread.h>

enum {
    MAX_CA_FILE_SIZE = 16 << 20,
    MAX_REDIRECTS = 5,
    MAX_HEADER_BYTES = 64 << 10,
    MAX_IGNORED_BYTES = 64 << 10, /* Of a redirect's or an error's body. */
    MAX_INFLATION = 100,          /* RRDP inflates about 3 times, a list of VRPs about 15. */
    FREE_INFLATION_BYTES = 8 << 20,
    MAX_CONNECTION_IDLE = 3600,
    RECEIVE_BUFFER_SIZE = 64 << 10,
};

struct wb_web {
    const struct wb_fetch_settings *settings;
    X509_STORE *trusted;
    pthread_mutex_t lock;
    bool has_system_certificates;
};

struct wb_web_session {
    struct wb_web *web;
    CURLSH *share;
};

struct transfer {
    const struct wb_get *get;
    const struct wb_deadline *deadline;
    struct wb_error *err;
    CURL *easy;
    uint64_t last_heard_ns, header_bytes, body_bytes;
    bool stopped; /* By us, with `err` set. */
    char detail[CURL_ERROR_SIZE];
};

static bool add_certificates(X509_STORE *trusted, struct wb_cursor pem) {
    BIO *input = BIO_new_mem_buf(pem.at, (int)pem.left);
    STACK_OF(X509_INFO) *items =
        input != NULL ? PEM_X509_INFO_read_bio(input, NULL, NULL, (void *)"") : NULL;
    int added = 0;

    for (int i = 0; i < sk_X509_INFO_num(items); i++) {
        X509 *certificate = sk_X509_INFO_value(items, i)->x509;
        if (certificate == NULL)
            continue;
        /* Decodes its extensions now. OpenSSL's lazy way looks like a race to ThreadSanitizer. */
        X509_check_purpose(certificate, -1, 0);
        added += X509_STORE_add_cert(trusted, certificate) == 1;
    }
    sk_X509_INFO_pop_free(items, X509_INFO_free);
    BIO_free(input);
    ERR_clear_error();
    return added != 0;
}

static bool load_ca_file(X509_STORE *trusted, const char *path, struct wb_error *err) {
    struct wb_buffer text = {0};
    bool loaded = wb_file_read_text(path, MAX_CA_FILE_SIZE, &text, err) &&
                  (add_certificates(trusted, wb_buffer_cursor(&text)) ||
                   wb_fail(err, NULL, "not a file of PEM certificates"));

    wb_buffer_free(&text);
    return loaded || wb_fail(err, "--ca-file", "%s: %s", path, err->cause);
}

struct wb_web *wb_web_new(const struct wb_fetch_settings *settings, struct wb_error *err) {
    struct wb_web *web = WB_NEW(struct wb_web);

    web->settings = settings;
    web->trusted = X509_STORE_new();
    if (web->trusted == NULL || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
        wb_out_of_memory();
    pthread_mutex_init(&web->lock, NULL);
    X509_STORE_set_flags(web->trusted, X509_V_FLAG_PARTIAL_CHAIN);
    if (settings->ca_file == NULL || load_ca_file(web->trusted, settings->ca_file, err))
        return web;
    wb_web_free(web);
    return NULL;
}

void wb_web_free(struct wb_web *web) {
    if (web == NULL)
        return;
    X509_STORE_free(web->trusted);
    pthread_mutex_destroy(&web->lock);
    curl_global_cleanup();
    free(web);
}

/* Left to itself, libcurl would parse the system's bundle for each connection. */
static CURLcode lend_certificates(CURL *easy, void *context, void *user) {
    struct wb_web *web = user;
    (void)easy;

    pthread_mutex_lock(&web->lock);
    if (!web->has_system_certificates)
        X509_STORE_set_default_paths(web->trusted);
    web->has_system_certificates = true;
    pthread_mutex_unlock(&web->lock);
    SSL_CTX_set1_verify_cert_store((SSL_CTX *)context, web->trusted);
    return CURLE_OK;
}

struct wb_web_session *wb_web_session_new(struct wb_web *web) {
    struct wb_web_session *session = WB_NEW(struct wb_web_session);

    *session = (struct wb_web_session){web, curl_share_init()};
    if (session->share == NULL)
        wb_out_of_memory();
    curl_share_setopt(session->share, CURLSHOPT_SHARE, CURL_LOCK_DATA_CONNECT);
    curl_share_setopt(session->share, CURLSHOPT_SHARE, CURL_LOCK_DATA_SSL_SESSION);
    return session;
}

void wb_web_session_free(struct wb_web_session *session) {
    if (session != NULL)
        curl_share_cleanup(session->share);
    free(session);
}

bool wb_take_into_buffer(struct wb_cursor piece, void *buffer, struct wb_error *err) {
    struct wb_buffer *body = buffer;
    wb_put_cursor(body, piece);
    return !body->failed || wb_fail(err, NULL, "out of memory");
}

static long status_of(const struct transfer *transfer) {
    long status = 0;
    curl_easy_getinfo(transfer->easy, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static bool take_body(struct transfer *transfer, struct wb_cursor piece) {
    const struct wb_get *get = transfer->get;
    struct wb_error *err = transfer->err;
    curl_off_t received = 0, announced = 0;

    transfer->body_bytes += piece.left;
    if (status_of(transfer) != 200)
        return transfer->body_bytes <= MAX_IGNORED_BYTES ||
               wb_fail(err, NULL, "HTTP status %ld", status_of(transfer));
    curl_easy_getinfo(transfer->easy, CURLINFO_SIZE_DOWNLOAD_T, &received);
    curl_easy_getinfo(transfer->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &announced);
    if (transfer->body_bytes > get->most_bytes || announced > (curl_off_t)get->most_bytes)
        return wb_fail(err, get->limit_setting, "larger than %" PRIu64 " bytes", get->most_bytes);
    if (transfer->body_bytes > FREE_INFLATION_BYTES + MAX_INFLATION * (uint64_t)received)
        return wb_fail(err, NULL, "inflates to more than %d times its size", MAX_INFLATION);
    return wb_deadline_check(transfer->deadline, err) && get->take(piece, get->user, err);
}

static size_t on_body(char *bytes, size_t one, size_t size, void *user) {
    struct transfer *transfer = user;
    (void)one;

    transfer->stopped = transfer->stopped || !take_body(transfer, wb_cursor_of(bytes, size));
    /* Afterwards, so that a wait for the store does not count as the server's silence. */
    transfer->last_heard_ns = wb_monotonic_ns();
    return transfer->stopped ? CURL_WRITEFUNC_ERROR : size;
}

static size_t on_header(char *bytes, size_t one, size_t size, void *user) {
    struct transfer *transfer = user;
    (void)bytes, (void)one;

    transfer->last_heard_ns = wb_monotonic_ns();
    transfer->header_bytes += size;
    if (transfer->header_bytes > MAX_HEADER_BYTES)
        transfer->stopped =
            !wb_fail(transfer->err, NULL, "more than %d bytes of headers", MAX_HEADER_BYTES);
    return transfer->stopped ? CURL_WRITEFUNC_ERROR : size;
}

static void configure(struct transfer *transfer, const struct wb_web_session *session) {
    CURL *easy = transfer->easy;

    curl_easy_setopt(easy, CURLOPT_SHARE, session->share);
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_USERAGENT, "waybill/" WB_VERSION);
    curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "gzip");
    curl_easy_setopt(easy, CURLOPT_PROXY, session->web->settings->proxy);
    curl_easy_setopt(easy, CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
    curl_easy_setopt(easy, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
    curl_easy_setopt(easy, CURLOPT_CAINFO, NULL);
    curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    curl_easy_setopt(easy, CURLOPT_PROXY_CAINFO, NULL);
    curl_easy_setopt(easy, CURLOPT_PROXY_CAPATH, NULL);
    curl_easy_setopt(easy, CURLOPT_SSL_CTX_FUNCTION, lend_certificates);
    curl_easy_setopt(easy, CURLOPT_SSL_CTX_DATA, session->web);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L); /* Do not wait for a stuck name lookup. */
    curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(easy, CURLOPT_MAXAGE_CONN, (long)MAX_CONNECTION_IDLE);
    /* Our own limit ends the wait. This one is how libcurl shares it among a host's addresses. */
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, (long)session->web->settings->idle_timeout);
    curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, (long)RECEIVE_BUFFER_SIZE);
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, transfer->detail);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, transfer);
}

/* The same fault gives the same words each time, so that it is logged once. */
static bool explain(const struct transfer *transfer, CURLcode code, uint64_t idle_seconds) {
    long cause = 0;

    curl_easy_getinfo(transfer->easy, CURLINFO_OS_ERRNO, &cause);
    if (transfer->stopped)
        return false;
    if (code == CURLE_OPERATION_TIMEDOUT)
        return wb_fail_idle(idle_seconds, transfer->err);
    if (code == CURLE_COULDNT_CONNECT) {
        const char *elapsed = strstr(transfer->detail, " after ");
        return wb_fail(transfer->err, NULL, "%.*s: %s",
                       elapsed != NULL ? (int)(elapsed - transfer->detail) : CURL_ERROR_SIZE,
                       transfer->detail,
                       cause != 0 ? strerror((int)cause) : curl_easy_strerror(code));
    }
    if (code == CURLE_PARTIAL_FILE)
        return wb_fail(transfer->err, NULL, "the connection closed before the end of the reply");
    return wb_fail(transfer->err, NULL, "%s",
                   transfer->detail[0] != '\0' ? transfer->detail : curl_easy_strerror(code));
}

static bool drive(struct transfer *transfer, CURLM *multi, uint64_t idle_seconds) {
    struct curl_waitfd cancel = {transfer->deadline->cancel->descriptor, CURL_WAIT_POLLIN, 0};
    CURLMcode trouble = CURLM_OK;
    int count;

    transfer->last_heard_ns = wb_monotonic_ns();
    while (trouble == CURLM_OK && wb_deadline_check(transfer->deadline, transfer->err)) {
        trouble = curl_multi_perform(multi, &count);
        const CURLMsg *end = curl_multi_info_read(multi, &count);
        if (end != NULL)
            return end->data.result == CURLE_OK ||
                   explain(transfer, end->data.result, idle_seconds);
        if (wb_monotonic_ns() - transfer->last_heard_ns > idle_seconds * WB_NS_PER_SECOND)
            return wb_fail_idle(idle_seconds, transfer->err);
        if (trouble == CURLM_OK)
            trouble = curl_multi_poll(multi, &cancel, 1,
                                      wb_deadline_wait_ms(transfer->deadline, 250), NULL);
    }
    return trouble != CURLM_OK && wb_fail(transfer->err, NULL, "%s", curl_multi_strerror(trouble));
}

static bool request(struct transfer *transfer, const char *url, uint64_t idle_seconds) {
    CURLM *multi = curl_multi_init();

    transfer->header_bytes = transfer->body_bytes = 0;
    if (multi == NULL || curl_easy_setopt(transfer->easy, CURLOPT_URL, url) != CURLE_OK ||
        curl_multi_add_handle(multi, transfer->easy) != CURLM_OK) {
        wb_error_set(transfer->err, NULL, "cannot start a request: %s", strerror(errno));
        curl_multi_cleanup(multi);
        return false;
    }
    bool done = drive(transfer, multi, idle_seconds);
    curl_multi_remove_handle(multi, transfer->easy);
    curl_multi_cleanup(multi);
    return done;
}

static bool may_follow(const struct wb_get *get, const char *from, const char *to,
                       struct wb_error *err) {
    struct wb_cursor source = wb_cursor_of_text(from), target = wb_cursor_of_text(to);

    if (get->redirects == WB_REDIRECT_SAME_ORIGIN)
        return wb_same_origin(source, target) ||
               wb_fail(err, WB_SAME_ORIGIN_RULE, "redirected to another origin: %s", to);
    return wb_take_word(&target, "https://") ||
           (wb_take_word(&source, "http://") && wb_take_word(&target, "http://")) ||
           wb_fail(err, NULL, "redirected to a URL that is not https: %s", to);
}

static bool follow(struct transfer *transfer, uint64_t idle_seconds) {
    char *url = wb_copy_text(transfer->get->url), *next = NULL;
    bool done;

    for (int hops = 0; (done = request(transfer, url, idle_seconds)); hops++) {
        curl_easy_getinfo(transfer->easy, CURLINFO_REDIRECT_URL, &next);
        if (next == NULL || status_of(transfer) == 304)
            break;
        done = hops < MAX_REDIRECTS
                   ? may_follow(transfer->get, url, next, transfer->err)
                   : wb_fail(transfer->err, NULL, "more than %d redirects", MAX_REDIRECTS);
        if (!done)
            break;
        free(url);
        url = wb_copy_text(next);
    }
    free(url);
    return done;
}

static const char *header(CURL *easy, const char *name) {
    struct curl_header *found;
    return curl_easy_header(easy, name, 0, CURLH_HEADER, -1, &found) == CURLHE_OK ? found->value
                                                                                  : "";
}

static void keep_header(CURL *easy, const char *name, char out[WB_CONDITION_SIZE]) {
    const char *value = header(easy, name);
    if (strlen(value) < WB_CONDITION_SIZE && strpbrk(value, "\r\n") == NULL)
        snprintf(out, WB_CONDITION_SIZE, "%s", value);
}

/* A file sent in the second in which it changed may change again under the same date (RFC 9110
 * section 8.8.2.2), and under the same tag where a server makes tags from dates. A date in the
 * future would hide every change until then. */
static void learn_condition(CURL *easy, struct wb_condition *out) {
    time_t modified = curl_getdate(header(easy, "Last-Modified"), NULL);
    time_t sent = curl_getdate(header(easy, "Date"), NULL);

    *out = (struct wb_condition){0};
    if (modified <= 0 || modified != sent)
        keep_header(easy, "ETag", out->tag);
    if (modified > 0 && modified < (sent > 0 ? sent : time(NULL)))
        keep_header(easy, "Last-Modified", out->date);
}

static struct curl_slist *with_header(struct curl_slist *list, const char *name,
                                      const char *value) {
    if (value[0] == '\0')
        return list;
    char *line = wb_format("%s: %s", name, value);
    list = curl_slist_append(list, line);
    free(line);
    if (list == NULL)
        wb_out_of_memory();
    return list;
}

enum wb_get_result wb_web_get(struct wb_web_session *session, const struct wb_get *get,
                              const struct wb_deadline *deadline, struct wb_error *err) {
    struct transfer transfer = {get, deadline, err, curl_easy_init()};
    struct curl_slist *headers = NULL;
    enum wb_get_result result = WB_GET_FAILED;

    if (transfer.easy == NULL)
        wb_out_of_memory();
    if (get->condition != NULL) {
        headers = with_header(headers, "If-None-Match", get->condition->tag);
        headers = with_header(headers, "If-Modified-Since", get->condition->date);
    }
    configure(&transfer, session);
    curl_easy_setopt(transfer.easy, CURLOPT_HTTPHEADER, headers);
    if (follow(&transfer, session->web->settings->idle_timeout)) {
        long status = status_of(&transfer);
        if (status == 200)
            result = WB_GET_DONE;
        else if (status == 304 && headers != NULL)
            result = WB_GET_UNCHANGED;
        else
            wb_error_set(err, NULL, "HTTP status %ld", status);
    }
    if (result == WB_GET_DONE && get->condition != NULL)
        learn_condition(transfer.easy, get->condition);
    curl_easy_cleanup(transfer.easy);
    curl_slist_free_all(headers);
    return result;
}
