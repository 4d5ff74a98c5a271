#!/bin/bash
# Usage: make-pages.sh WAYBILL FOLDER
set -euo pipefail
waybill=$1 folder=$2 here=$(dirname "$0")

# Writes the page of one command, and of each under it.
write_pages() {
    local name help command
    name=$(IFS=-; echo "$*")
    help=$("$waybill" help "${@:2}")
    awk -v name="$name" -f "$here/help-to-roff.awk" <<<"$help" >"$folder/man1/$name.1"
    sed -nE '/ommands:$/,/^$/s/^  ([a-z][a-z0-9-]*).*/\1/p' <<<"$help" | while read -r command; do
        write_pages "$@" "$command"
    done
}

rm -rf "${folder:?}"/man[135]
mkdir -p "$folder"/man{1,3,5}
write_pages waybill
scdoc <"$here/waybill.1.scd" | sed '1,/^\.TH/d' >>"$folder/man1/waybill.1"
scdoc <"$here/libwaybill.3.scd" >"$folder/man3/libwaybill.3"
scdoc <"$here/waybill.conf.5.scd" >"$folder/man5/waybill.conf.5"
gzip -9n "$folder"/man?/*
