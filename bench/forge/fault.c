#include "bench/forge/fault.h"

#include <string.h>

#define KIND(name) (1U << WB_FORGE_##name)

enum {
    SIGNED_OBJECTS = KIND(MANIFEST) | KIND(ROA) | KIND(ASPA) | KIND(TAK) | KIND(GHOSTBUSTERS),
    CERTIFIED = SIGNED_OBJECTS | KIND(CA) | KIND(ROUTER),
    SIGNED = CERTIFIED | KIND(CRL),
    ANY = SIGNED | KIND(FILE),
    LISTED = ANY & ~KIND(MANIFEST),
    PERIODIC = KIND(MANIFEST) | KIND(CRL),
};

static const struct {
    const char *name;
    unsigned kinds;
} faults[WB_FAULT_COUNT] = {
    [WB_FAULT_NONE] = {"none", ANY},
    [WB_FAULT_GARBAGE] = {"garbage", ANY},
    [WB_FAULT_TRUNCATED] = {"truncated", ANY},
    [WB_FAULT_TRAILING_BYTES] = {"trailing-bytes", ANY},
    [WB_FAULT_MISSING] = {"missing", ANY},
    [WB_FAULT_WRONG_HASH] = {"wrong-hash", LISTED},
    [WB_FAULT_UNLISTED] = {"unlisted", LISTED},
    [WB_FAULT_BAD_SIGNATURE] = {"bad-signature", SIGNED},
    [WB_FAULT_EXPIRED] = {"expired", SIGNED},
    [WB_FAULT_NOT_YET_VALID] = {"not-yet-valid", SIGNED},
    [WB_FAULT_WRONG_AUTHORITY_KEY] = {"wrong-authority-key", SIGNED},
    [WB_FAULT_BAD_CERTIFICATE_SIGNATURE] = {"bad-certificate-signature", CERTIFIED},
    [WB_FAULT_WRONG_ISSUER_NAME] = {"wrong-issuer-name", CERTIFIED},
    [WB_FAULT_WRONG_KEY_USAGE] = {"wrong-key-usage", CERTIFIED},
    [WB_FAULT_NO_POLICY] = {"no-policy", CERTIFIED},
    [WB_FAULT_UNKNOWN_EXTENSION] = {"unknown-extension", CERTIFIED},
    [WB_FAULT_OVERCLAIM] = {"overclaim", KIND(CA) | KIND(ROA)},
    [WB_FAULT_BAD_DIGEST] = {"bad-digest", SIGNED_OBJECTS},
    [WB_FAULT_WRONG_CONTENT_TYPE] = {"wrong-content-type", SIGNED_OBJECTS},
    [WB_FAULT_NO_SIGNING_TIME] = {"no-signing-time", SIGNED_OBJECTS},
    [WB_FAULT_BAD_VERSION] = {"bad-version", SIGNED_OBJECTS & ~KIND(GHOSTBUSTERS)},
    [WB_FAULT_WRONG_LOCATION] = {"wrong-location", SIGNED_OBJECTS},
    [WB_FAULT_UNCOVERED] = {"uncovered", KIND(ROA) | KIND(ASPA)},
    [WB_FAULT_BAD_MAX_LENGTH] = {"bad-max-length", KIND(ROA)},
    [WB_FAULT_STALE] = {"stale", PERIODIC},
    [WB_FAULT_OLD_NUMBER] = {"old-number", PERIODIC},
    [WB_FAULT_OLD_TIME] = {"old-time", PERIODIC},
};

const char *wb_fault_name(enum wb_fault fault) {
    return faults[fault].name;
}

bool wb_fault_parse(const char *name, enum wb_fault *out) {
    for (enum wb_fault fault = 0; fault < WB_FAULT_COUNT; fault++) {
        if (strcmp(name, faults[fault].name) == 0) {
            *out = fault;
            return true;
        }
    }
    return false;
}

bool wb_fault_applies(enum wb_fault fault, enum wb_forge_kind kind) {
    return (faults[fault].kinds & 1U << kind) != 0;
}
