# Bash completion for waybill. It reads --help, so it knows whatever the installed program does.
# shellcheck shell=bash

_waybill() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    local path=() word help entry words

    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word == -* ]] && break
        path+=("$word")
    done
    # One line for each command or option.
    help=$("${COMP_WORDS[0]}" help "${path[@]}" 2>/dev/null | sed -z 's/\n   \+/  /g')
    entry=$(grep -E -e "^  ${previous//[^a-z0-9-]/} [A-Z]" <<<"$help")

    if [[ $previous == --* && -n $entry ]]; then
        words=$(tr -s ' ' <<<"$entry" |
            sed -nE 's/ \(default: .*//; s/.*: ([a-z0-9-]+(, [a-z0-9-]+)+)$/\1/p' | tr -d ,)
    elif [[ $current == -* ]]; then
        words=$(sed -nE 's/^  (--[a-z0-9-]+).*/\1/p' <<<"$help")
    else
        words=$(sed -nE '/ommands:$/,/^$/s/^  ([a-z][a-z0-9-]*) .*/\1/p' <<<"$help")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _waybill waybill
