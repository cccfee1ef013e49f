# shellcheck shell=sh
# SPDX-License-Identifier: Apache-2.0
#
# For scripts that run a switch from a build directory.  Its files are in $dir,
# and it is gone when the script exits.

clean_up() {
    for daemon in ovs-vswitchd ovsdb-server; do
        [ ! -e "$dir/$daemon.pid" ] || kill "$(cat "$dir/$daemon.pid")" || :
    done
    rm -rf "$dir"
}

# start DAEMON [OPTION]...
start() {
    "$@" --detach --no-chdir --pidfile -vconsole:err -vsyslog:off
}

# start_database BUILD-DIR
start_database() {
    obj=$(realpath "$1/_ovs/obj")
    PATH=$obj/utilities:$obj/ovsdb:$obj/vswitchd:$PATH

    dir=$(mktemp -d)
    export OVS_RUNDIR="$dir" OVS_LOGDIR="$dir" OVS_DBDIR="$dir" \
           OVS_SYSCONFDIR="$dir"
    trap clean_up EXIT
    trap 'exit 1' HUP INT PIPE TERM

    ovsdb-tool create "$dir/conf.db" "$obj/../src/vswitchd/vswitch.ovsschema"
    start ovsdb-server --remote="punix:$dir/db.sock"
    ovs-vsctl --no-wait init
}
