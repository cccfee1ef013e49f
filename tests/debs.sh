#! /bin/bash
# SPDX-License-Identifier: Apache-2.0
#
# Installs the packages beside this file over a running stock Open vSwitch,
# uses them, and goes back.  Only for the machine that check-debs makes.

# shellcheck disable=SC2317 # The loop at the end calls the functions.
cd /check || exit
export DEBIAN_FRONTEND=noninteractive

is() {
    [ "$1" = "$2" ] || { echo "expected \"$2\", got \"$1\""; return 1; }
}

eventually() {
    for _ in {1..120}; do
        "$@" > /dev/null 2>&1 && return
        sleep 1
    done
    "$@"
}

running_switch() {
    readlink "/proc/$(cat /run/openvswitch/ovs-vswitchd.pid)/exe"
}

n_flows() {
    ovs-ofctl dump-aggregate br0 | sed 's/.*flow_count=//'
}

has_metered_flow() {
    ovs-ofctl -O OpenFlow13 dump-flows br0 | grep 'in_port=1 actions=meter:1,'
    ovs-ofctl -O OpenFlow13 dump-meters br0 | grep rate=999
}

settings() {
    ovs-vsctl --columns=_uuid,name,ports,external_ids list bridge
    ovs-vsctl get Open_vSwitch . external_ids:system-id
    cat /etc/default/openvswitch-switch
}

# routes N
routes() {
    awk -v n="$1" 'BEGIN { for (i = 0; i < n; i++)
        printf "ip,nw_dst=10.1.%d.%d,actions=drop\n", i / 256, i % 256 }'
}

hosts_talk() {
    ip netns exec h1 ping -q -c 1 -W 2 10.0.0.2
}

# completions WORD... prints what bash offers for the last word.
completions() (
    set +e
    # shellcheck source=/dev/null
    . /usr/share/bash-completion/bash_completion
    __load_completion "$1"
    COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
    _ovs_batch "$1" "${*: -1}" "${*: -2:1}"
    echo "${COMPREPLY[*]}"
)

stock_forwards() {
    echo '# A local change.' >> /etc/default/openvswitch-switch
    ovs-vsctl add-br br0 -- set bridge br0 fail-mode=secure
    for n in 1 2; do
        ip netns add h$n
        ip link add p$n up type veth peer name eth0 netns h$n
        ip -n h$n address add 10.0.0.$n/24 dev eth0
        ip -n h$n link set eth0 up
        ovs-vsctl add-port br0 p$n -- set interface p$n ofport_request=$n
    done
    printf '%s\n' in_port=1,actions=2 in_port=2,actions=1 > wire.flows
    ovs-ofctl add-flows br0 wire.flows
    ovs-ofctl -O OpenFlow13 add-meter br0 meter=1,pktps,band=type=drop,rate=999
    ovs-ofctl -O OpenFlow13 mod-flows br0 in_port=1,actions=meter:1,2
    has_metered_flow
    eventually hosts_talk
    ovs-dpctl dump-dps | grep -x system@ovs-system
    settings > settings.before
}

installing_keeps_flows_and_settings() {
    apt-get install -y ./*.deb
    is "$(running_switch)" /usr/lib/ovs-batch/ovs-vswitchd
    is "$(n_flows)" 2
    has_metered_flow
    settings | diff settings.before -
    eventually hosts_talk
}

flows_load_in_batches() {
    { printf '\357\273\277'; routes 20000; } > routes.flows
    ovs-ofctl add-flows br0 routes.flows
    is "$(n_flows)" 20002
    ovs-appctl flow-batch/show br0 | grep -E '^batches: [1-9][0-9]{0,2}$'
    eventually hosts_talk

    # Only ours reads the byte-order mark.
    is "$(ovs-ofctl.stock add-flows br0 routes.flows; echo $?)" 1
    ovs-ofctl del-flows br0 ip,nw_dst=10.1.0.0/16
    routes 500 | ovs-ofctl add-flows br0 -
}

revalidation() {
    ovs-appctl flow-revalidation/show br0 | sed -n "s/^$1: //p"
}

has_verified() {
    [ "$(revalidation verified)" -ge "$1" ]
}

n_udp_megaflows() {
    ovs-dpctl dump-flows | grep -c 'udp(dst=1[0-2][0-9][0-9])'
}

send_datagrams() {
    # shellcheck disable=SC2016 # It is for the inner shell to expand.
    ip netns exec h1 bash -c 'for port in {1000..1299}; do
                                  echo > /dev/udp/10.0.0.2/$port
                              done'
    is "$(n_udp_megaflows)" 300
}

only_affected_megaflows_are_revalidated() {
    ovs-vsctl set Open_vSwitch . other_config:max-idle=3600000 \
                                 other_config:max-revalidator=60000 \
        -- set bridge br0 other_config:flow-revalidation=verify \
                          other_config:flow-batch-barrier=datapath
    seq -f priority=40000,udp,tp_dst=%g,actions=drop 1000 1299 |
        ovs-ofctl add-flows br0 -
    eventually send_datagrams
    eventually hosts_talk

    local translated skipped
    translated=$(revalidation translated) skipped=$(revalidation skipped)
    ovs-ofctl add-flow br0 priority=50000,icmp,actions=drop
    is "$(hosts_talk > /dev/null; echo $?)" 1
    ovs-ofctl --strict del-flows br0 priority=50000,icmp
    hosts_talk
    ovs-ofctl mod-flows br0 udp,tp_dst=1007,actions=2
    ovs-dpctl dump-flows --names | grep 'udp(dst=1007).*actions:p2'
    ovs-appctl flow-revalidation/show br0
    [ "$(revalidation translated)" -lt $((translated + 100)) ]
    [ "$(revalidation skipped)" -gt $((skipped + 800)) ]

    ip link add p3 up type veth peer name q3
    ovs-vsctl add-port br0 p3
    ovs-vsctl del-port p3
    is "$(n_udp_megaflows)" 300
    eventually has_verified 300
    is "$(revalidation differences)" 0
    ovs-appctl flow-revalidation/show br0 > /dev/ttyS1

    ovs-ofctl del-flows br0 udp
    ovs-vsctl clear Open_vSwitch . other_config \
        -- remove bridge br0 other_config flow-revalidation flow-batch-barrier
}

a_snapshot_survives_a_restart() {
    ovs-vsctl set bridge br0 other_config:flow-snapshot=br0.snapshot \
        external_ids:set-by=ours
    systemctl restart openvswitch-switch
    is "$(n_flows)" 502
    eventually hosts_talk
    settings > settings.ours
}

programs_have_manuals_and_completion() {
    for program in $(dpkg -L ovs-batch-tools | sed -n 's,^/usr/bin/,,p'); do
        "$program" --version
        man -w "$program"
        is "$(completions "$program" --hel)" --help
    done
    is "$(completions ovs-tcam pl)" plan
    is "$(completions ovs-cab policy br)" br0
    zgrep -q 'flow.\?-batch/show' "$(man -w ovs-vswitchd)"
}

# serves DAEMON
serves() {
    local unit=$1@br0 flows=/etc/openvswitch/$1/br0.flows

    ovs-ofctl -O OpenFlow13 dump-flows br0 > saved.flows
    ovs-ofctl del-flows br0
    cp wire.flows "$flows"
    echo OPTIONS=--cookie=0x77 > "/etc/openvswitch/$1/br0.conf"
    systemctl enable --now "$unit"
    eventually hosts_talk
    ovs-ofctl -O OpenFlow13 dump-flows br0 | grep cookie=0x77

    echo actions=drop > "$flows"
    systemctl reload "$unit"
    ip -n h1 neigh flush all
    eventually eval '! hosts_talk'

    echo nonsense > "$flows"
    is "$(systemctl -q reload "$unit"; echo $?)" 1
    systemctl is-active "$unit"

    cp wire.flows "$flows"
    systemctl kill --signal=KILL "$unit"
    eventually hosts_talk

    systemctl disable --now "$unit"
    ovs-ofctl -O OpenFlow13 replace-flows br0 saved.flows
    has_metered_flow
}

ovs_cab_runs_as_a_service() {
    serves ovs-cab
}

ovs_pard_runs_as_a_service() {
    serves ovs-pard
}

run_directory() {
    stat -c '%n %U:%G %a' /run/openvswitch /run/openvswitch/db.sock
}

services_leave_the_run_directory_to_its_owner() {
    # As it is when the switch runs as another user.
    chown -R nobody:nogroup /run/openvswitch
    chmod 750 /run/openvswitch
    run_directory > directory.before

    ovs-vsctl add-br br1
    for daemon in ovs-cab ovs-pard; do
        cp wire.flows /etc/openvswitch/$daemon/br1.flows
        systemctl start $daemon@br1
        systemctl reload $daemon@br1
        run_directory | diff directory.before -
        systemctl stop $daemon@br1
        run_directory | diff directory.before -
    done
    ovs-vsctl del-br br1
}

# Their switches may all be elsewhere.
services_start_without_a_local_switch() {
    systemctl stop openvswitch-switch ovs-vswitchd ovsdb-server
    for daemon in ovs-cab ovs-pard; do
        rm -rf /run/openvswitch
        systemctl start $daemon@br1
        systemctl reload $daemon@br1
        systemctl stop $daemon@br1
    done
    systemctl start openvswitch-switch
    is "$(n_flows)" 502
}

ovs_netupdate_keeps_its_record() {
    echo 'path app=test hops=1:br0:2 udp,nw_dst=10.0.0.2' > paths
    ovs-netupdate apply paths
    ovs-netupdate verify
    ovs-netupdate show | grep 1:br0:2
    ovs-netupdate delete paths
}

reinstalling_keeps_flows() {
    dpkg -i ovs-batch-switch_*.deb
    is "$(running_switch)" /usr/lib/ovs-batch/ovs-vswitchd
    is "$(n_flows)" 502
    has_metered_flow
}

going_back_keeps_flows_and_settings() {
    apt-get purge -y ovs-batch-switch ovs-batch-tools
    is "$(running_switch)" /usr/lib/openvswitch-switch/ovs-vswitchd
    is "$(dpkg --verify openvswitch-common openvswitch-switch |
              grep -v ' c /etc/default/')" ''
    is "$(dpkg-divert --list ovs-batch-switch)" ''
    is "$(n_flows)" 502
    has_metered_flow
    settings | diff settings.ours -
    eventually hosts_talk

    systemctl restart openvswitch-switch
    settings | diff settings.ours -
    ovs-ofctl add-flows br0 wire.flows
    eventually hosts_talk
}

passed=0
failed=0
for step in stock_forwards installing_keeps_flows_and_settings \
            flows_load_in_batches only_affected_megaflows_are_revalidated \
            a_snapshot_survives_a_restart \
            programs_have_manuals_and_completion ovs_cab_runs_as_a_service \
            ovs_pard_runs_as_a_service ovs_netupdate_keeps_its_record \
            services_leave_the_run_directory_to_its_owner \
            services_start_without_a_local_switch \
            reinstalling_keeps_flows going_back_keeps_flows_and_settings; do
    (set -ex; $step) > step.log 2>&1
    # shellcheck disable=SC2181 # In a condition, "set -e" would do nothing.
    if [ $? = 0 ]; then
        echo "${step//_/ }: ok"
        ((passed++))
    else
        echo "${step//_/ }: FAILED"
        tail -n 30 step.log
        journalctl -n 20 --no-pager
        ((failed++))
    fi
done
echo "$passed passed, $failed failed"
