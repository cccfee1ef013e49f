# SPDX-License-Identifier: Apache-2.0

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/followers/megaflows/bridge-megaflows.c \
	ovs-batch/ofproto-batch/followers/megaflows/bridge-megaflows.h \
	ovs-batch/ofproto-batch/followers/megaflows/change-set.c \
	ovs-batch/ofproto-batch/followers/megaflows/change-set.h \
	ovs-batch/ofproto-batch/followers/megaflows/dependencies.h \
	ovs-batch/ofproto-batch/followers/megaflows/index.c \
	ovs-batch/ofproto-batch/followers/megaflows/index.h \
	ovs-batch/ofproto-batch/followers/megaflows/megaflow.c \
	ovs-batch/ofproto-batch/followers/megaflows/megaflow.h \
	ovs-batch/ofproto-batch/followers/megaflows/pass-stats.c \
	ovs-batch/ofproto-batch/followers/megaflows/pass-stats.h \
	ovs-batch/ofproto-batch/followers/megaflows/pass.c \
	ovs-batch/ofproto-batch/followers/megaflows/pass.h \
	ovs-batch/ofproto-batch/followers/megaflows/recheck.c \
	ovs-batch/ofproto-batch/followers/megaflows/recheck.h \
	ovs-batch/ofproto-batch/followers/megaflows/recorder.c \
	ovs-batch/ofproto-batch/followers/megaflows/recorder.h \
	ovs-batch/ofproto-batch/followers/megaflows/subtable-order.c \
	ovs-batch/ofproto-batch/followers/megaflows/subtable-order.h \
	ovs-batch/ofproto-batch/followers/megaflows/suspects.c \
	ovs-batch/ofproto-batch/followers/megaflows/suspects.h \
	ovs-batch/ofproto-batch/followers/megaflows/tracker.c \
	ovs-batch/ofproto-batch/followers/megaflows/tracker.h
