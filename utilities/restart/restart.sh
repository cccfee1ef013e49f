#! /bin/sh
# SPDX-License-Identifier: Apache-2.0
#
# Usage: restart save RUNDIR BRIDGE...
#        restart restore
#
# Carries bridges over a restart of ovs-vswitchd.  ovs-save puts this script
# into a new directory and has it save there, which prints the command that
# restores.  By then Open vSwitch may be stock, so restoring needs only stock's
# programs.  It uses a snapshot if both switches have them, and otherwise text.

dir=$(cd "$(dirname "$0")" && pwd) || exit

say() {
    printf 'ovs-save: %s\n' "$*" >&2
}

quote() {
    printf "'%s'" "$(printf '%s\n' "$1" | sed "s/'/'\\\\''/g")"
}

quietly() {
    "$@" > /dev/null 2>&1
}

# Prints the number and the name of each of the bridge's ports.
list_ports() {
    ovs-appctl dpif/show | bridge=$bridge awk '
        !/^    / { ours = $0 == "  " ENVIRON["bridge"] ":" }
        ours && match($0, / [0-9]+\/[0-9a-z]+:/) {
            print substr($0, RSTART + 1) + 0, substr($0, 5, RSTART - 5)
        }'
}

switch_pid() {
    cat "$rundir/ovs-vswitchd.pid" 2> /dev/null
}

# A switch that does not run as root can write only to the second place.
save_snapshot() {
    if quietly ovs-appctl flow-snapshot/save "$bridge"; then
        switch_pid > own-snapshot-pid
    fi
    for file in "$PWD/snapshot" "$rundir/${dir##*/}.$bridge.snapshot"; do
        if quietly ovs-appctl flow-snapshot/save "$bridge" "$file"; then
            printf '%s\n' "$file" > snapshot-name
            return
        fi
    done
}

save_bridge() {
    list_ports > ports
    ovs-vsctl -- get-controller "$bridge" > controllers
    save_snapshot
    if ovs-ofctl -- save-bridge "$bridge" . 2> errors; then
        : > has-text
    fi
}

restored_by_itself() {
    ovs-appctl flow-snapshot/show "$bridge" 2> /dev/null |
        grep -qx 'restored: yes'
}

restore_snapshot() {
    if [ -s own-snapshot-pid ] &&
       [ "$(switch_pid)" != "$(cat own-snapshot-pid)" ] &&
       restored_by_itself; then
        return 0
    fi
    [ -e snapshot-name ] &&
        quietly ovs-appctl flow-snapshot/restore "$bridge" \
            "$(cat snapshot-name)"
}

# Prints the old number, the new number and the name of each saved port.  The
# next port to be added might get the number of one that is absent, so that
# gets a spare one, unless its ofport_request is the old.
match_ports() {
    ovs-vsctl --bare --columns=ofport_request,name list Interface |
        awk 'NR % 3 == 1 { number = $0 }
             NR % 3 == 2 && number != "" { print number, $0 }' > requests
    awk '
        { name = substr($0, index($0, " ") + 1) }
        FILENAME == "ports.now" { now[name] = $1; taken[$1]; next }
        FILENAME == "requests" { request[name] = $1; next }
        { names[$1] = name }
        END {
            spare = 32767
            for (old in names) {
                name = names[old]
                if (name in now) {
                    print old, now[name], name
                } else if (request[name] == old && !(old in taken)) {
                    print old, old, name
                } else {
                    while (spare in taken || spare in names) spare--
                    print old, spare--, name
                }
            }
        }' ports.now requests ports
}

# Says which ports have another number, and has our switch keep it for one
# that is absent.
announce_ports() {
    while read -r old new name; do
        if ! grep -q "^$new " ports.now; then
            say "$bridge: $name is absent, and its flows are for number $new"
            quietly ovs-appctl flow-snapshot/claim-port "$bridge" "$new" "$name"
        elif [ "$old" != "$new" ]; then
            say "$bridge: $name was number $old and is $new now"
        fi
    done < numbers
}

# renumber FILE makes FILE.now.  The saved port numbers are in quotes.
renumber() {
    awk -F '"' '
        FILENAME == "numbers" { split($0, n, " "); to[n[1]] = n[2]; next }
        {
            for (i = 1; i <= NF; i++) {
                printf "%s", (i % 2 == 0 && $i in to ? to[$i] : $i)
            }
            print ""
        }' numbers "$1" > "$1.now"
}

ofctl() {
    ovs-ofctl --no-names -O "$version" "$@" < /dev/null
}

# A controller that is back already may have added the same things.
run_step() {
    case $command in
        add-groups | add-flows)
            bundle=
            [ "${version#OpenFlow}" -lt 14 ] || bundle=--bundle
            renumber "$argument" &&
                ofctl $bundle -- "$command" "$bridge" "$PWD/$argument.now" ;;
        add-meter)
            quietly ofctl -- mod-meter "$bridge" "$argument" ||
                ofctl -- add-meter "$bridge" "$argument" ;;
        add-tlv-map)
            ofctl -- dump-tlv-map "$bridge" |
                awk '{ print "{class=" $1 ",type=" $2 ",len=" $3 "}->" $4 }' |
                grep -Fqx -- "$argument" ||
                ofctl -- add-tlv-map "$bridge" "$argument" ;;
        mod-port)
            port=${argument% *}
            if grep -q "^$port " ports.now; then
                ofctl -- mod-port "$bridge" "$port" "${argument#* }"
            fi ;;
        mod-table)
            ofctl -- mod-table "$bridge" "${argument% *}" "${argument#* }" ;;
        *)
            ofctl -- "$command" "$bridge" "$argument" ;;
    esac
}

# run_steps FILE goes on after a step fails.
run_steps() (
    renumber "$1" || exit
    status=0
    while read -r version command argument; do
        run_step || status=1
    done < "$1.now"
    exit $status
)

# The bridge's own snapshot is from before the save, perhaps long before.
clear_bridge() {
    version=OpenFlow10,OpenFlow11,OpenFlow12,OpenFlow13,OpenFlow14,OpenFlow15
    for command in del-flows del-groups del-meters; do
        quietly ofctl -- "$command" "$bridge"
    done

    # Mappings stay in use until the flows are freed.
    for _ in 1 2 3 4 5; do
        quietly ofctl -- del-tlv-map "$bridge" && break
        sleep 1
    done
}

restore_text() {
    if [ ! -e has-text ]; then
        say "$bridge: it could not be saved: $(cat errors)"
        return 1
    fi
    if restored_by_itself; then
        clear_bridge
    fi
    if [ -s controllers ]; then
        # Otherwise they go when the controllers come back.
        quietly ovs-appctl flow-snapshot/keep "$bridge"
    fi
    run_steps steps || return
    announce_ports
    if [ -s unsaved ]; then
        say "$bridge: left out what $PWD/unsaved lists"
        return 1
    fi
}

restore_bridge() {
    list_ports > ports.now
    match_ports > numbers
    restore_snapshot || restore_text
    tables=$?
    { [ ! -e has-text ] || run_steps settings; } && return $tables
}

save() {
    rundir=$1
    shift
    printf '%s\n' "$rundir" > "$dir/rundir" || exit
    for bridge; do
        mkdir -p "$dir/bridges/$bridge" && cd "$dir/bridges/$bridge" || exit
        save_bridge
    done
    echo "sh $(quote "$dir/restart") restore"
}

restore() {
    rundir=$(cat "$dir/rundir") || exit
    failed=
    for saved in "$dir"/bridges/* "$dir"/bridges/.[!.]*; do
        [ -d "$saved" ] || continue
        bridge=${saved##*/}
        cd "$saved" || exit

        ovs-vsctl -- br-exists "$bridge"
        if [ $? = 2 ] || restore_bridge; then
            [ ! -e snapshot-name ] || rm -f "$(cat snapshot-name)"
            rm -rf "$saved"
        else
            failed="$failed $bridge"
        fi
    done

    if [ -n "$failed" ]; then
        say "failed to restore all of:$failed"
        say "the saved files are in $dir; to try again, run:" \
            "sh $(quote "$dir/restart") restore"
        exit 1
    fi
    rm -f "$dir/restart" "$dir/rundir"
    quietly rmdir "$dir/bridges"
    rmdir "$dir"
}

case $1 in
    save | restore) "$@" ;;
    *) say "unknown command \"$1\""; exit 1 ;;
esac
