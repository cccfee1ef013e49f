# shellcheck shell=sh
# SPDX-License-Identifier: Apache-2.0
#
# debian/rules puts this into the maintainer scripts of ovs-batch-switch.

# divert --add|--remove
divert() {
    for file in /usr/bin/ovs-ofctl \
                /usr/share/man/man5/ovs-vswitchd.conf.db.5.gz \
                /usr/share/man/man8/ovs-ofctl.8.gz \
                /usr/share/man/man8/ovs-vswitchd.8.gz \
                /usr/share/openvswitch/scripts/ovs-save; do
        dpkg-divert --quiet --package ovs-batch-switch --rename \
            --divert "$(echo "$file" | sed -E 's/(\.[58]\.gz)?$/.stock&/')" \
            "$1" "$file"
    done
}

# Nothing runs without this file.  If it were one of the package's own, going
# back to a version that lacks it would leave none, so it is a link.
library=/usr/share/openvswitch/scripts/ovs-lib

divert_library() {
    dpkg-divert --quiet --package ovs-batch-switch --rename \
        --divert $library.stock "$1" $library
}

link_library() {
    divert_library --add
    ln -sf /usr/lib/ovs-batch/ovs-lib $library
}

unlink_library() {
    if [ -L $library ]; then
        rm $library
        divert_library --remove
    fi
}

# Restarts a running switch in the way that keeps its flows.
restart_switch() {
    if [ -d /run/systemd/system ]; then
        systemctl -q is-active ovs-vswitchd.service || return 0
        deb-systemd-invoke reload openvswitch-switch.service
    elif [ -e /run/openvswitch/ovs-vswitchd.pid ]; then
        invoke-rc.d openvswitch-switch restart --save-flows=yes
    fi || echo "ovs-batch-switch: could not restart Open vSwitch with all" \
               "its flows; see \"journalctl -u openvswitch-switch\"" >&2
}
