/* Signs and encodes an object of the model, with its fault if that lies inside the DER. Any thread
 * may call these while the model stands still. */
#pragma once

#include "bench/forge/model.h"

struct wb_forge_period {
    int64_t from, until;
};

/* The validity of an object's certificate; and thisUpdate and nextUpdate. */
struct wb_forge_period wb_encode_validity(const struct wb_forge_object *object);
struct wb_forge_period wb_encode_updates(const struct wb_forge_object *object);

/* A CA's, a router's, or the one inside a signed object. */
void wb_encode_certificate(struct wb_asn *der, const struct wb_forge_object *object);
void wb_encode_crl(struct wb_asn *der, const struct wb_forge_object *crl);
void wb_encode_signed_object(struct wb_asn *der, const struct wb_forge_object *object);
/* Writes a signed object's eContent, and returns the OID of its type. */
const char *wb_encode_content(struct wb_asn *der, const struct wb_forge_object *object);
