/* The fields of each kind of object, as far as they could be read. */
#pragma once

#include "validator/aspa.h"
#include "validator/crl.h"
#include "validator/inspect/printer.h"
#include "validator/manifest.h"
#include "validator/roa.h"
#include "validator/tak.h"
#include "validator/tal.h"

void wb_describe_cert(struct wb_printer *printer, const struct wb_cert *cert);
void wb_describe_crl(struct wb_printer *printer, const struct wb_crl *crl);
void wb_describe_tal(struct wb_printer *printer, const struct wb_tal *tal);
/* The wrapper and its certificate. The functions below describe the content. */
void wb_describe_signed_object(struct wb_printer *printer, const struct wb_signed_object *object);
void wb_describe_roa(struct wb_printer *printer, const struct wb_roa *roa);
void wb_describe_manifest(struct wb_printer *printer, const struct wb_manifest *manifest);
void wb_describe_aspa(struct wb_printer *printer, const struct wb_aspa_object *aspa);
void wb_describe_tak(struct wb_printer *printer, const struct wb_tak *tak);
void wb_describe_ghostbusters(struct wb_printer *printer, const struct wb_signed_object *object);
