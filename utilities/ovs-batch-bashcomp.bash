# shellcheck shell=bash
# SPDX-License-Identifier: Apache-2.0
#
# Bash completion for our programs.  Their commands and options come from
# their own --help.

_ovs_batch_options() {
    grep -oE -- '(^ +|, )--[a-z][a-z-]*=?' | grep -o -- '--.*'
}

# They are in a usage line, or under a heading such as "Commands:".
_ovs_batch_commands() {
    sed -nE 's/.* \[OPTION]\.\.\. ([a-z][a-z-]*).*/\1/p
             /^([A-Z][a-z]* c|C)ommands/,/^$/s/^  ([a-z][a-z-]*)( .*)?$/\1/p'
}

# Prints what may stand at the cursor, besides a file.
_ovs_batch_words() {
    local program=$1 current=$2 help commands word

    help=$("$program" --help 2>/dev/null)
    if [[ $current == -* ]]; then
        _ovs_batch_options <<< "$help"
        return
    fi

    commands=$(_ovs_batch_commands <<< "$help")
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if grep -qxF -- "$word" <<< "$commands"; then
            return
        fi
    done
    echo "$commands"
    if [[ $help == *SWITCH...* ]]; then
        ovs-vsctl --timeout=1 list-br 2>/dev/null
    fi
}

_ovs_batch() {
    local current=$2 previous=$3 word

    COMPREPLY=()
    if [[ $previous == = || ${COMP_WORDS[COMP_CWORD]} == = ]]; then
        return
    fi

    # "compgen -W" would run whatever the name of a bridge holds.
    while read -r word; do
        if [[ $word && $word == "$current"* ]]; then
            printf -v word %q "$word"
            COMPREPLY+=("$word")
        fi
    done < <(_ovs_batch_words "$1" "$current")
    if [[ ${#COMPREPLY[@]} == 1 && ${COMPREPLY[0]} == *= ]]; then
        compopt -o nospace 2>/dev/null
    fi
    return 0
}

complete -o default -F _ovs_batch \
    ovs-cab ovs-classbench ovs-netupdate ovs-pard ovs-snapshot ovs-tcam
