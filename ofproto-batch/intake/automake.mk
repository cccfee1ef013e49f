# SPDX-License-Identifier: Apache-2.0

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/intake/admission.c \
	ovs-batch/ofproto-batch/intake/admission.h \
	ovs-batch/ofproto-batch/intake/batch-commit.c \
	ovs-batch/ofproto-batch/intake/batch-commit.h \
	ovs-batch/ofproto-batch/intake/bundle-commit.c \
	ovs-batch/ofproto-batch/intake/bundle-commit.h \
	ovs-batch/ofproto-batch/intake/decode.c \
	ovs-batch/ofproto-batch/intake/decode.h \
	ovs-batch/ofproto-batch/intake/dry-run.c \
	ovs-batch/ofproto-batch/intake/dry-run.h \
	ovs-batch/ofproto-batch/intake/dump-class.h \
	ovs-batch/ofproto-batch/intake/flow-batch-conn.c \
	ovs-batch/ofproto-batch/intake/flow-batch-private.h \
	ovs-batch/ofproto-batch/intake/flow-batch-stats.c \
	ovs-batch/ofproto-batch/intake/flow-batch-stats.h \
	ovs-batch/ofproto-batch/intake/flow-batch.c \
	ovs-batch/ofproto-batch/intake/flow-batch.h \
	ovs-batch/ofproto-batch/intake/flow-dump.c \
	ovs-batch/ofproto-batch/intake/flow-dump.h \
	ovs-batch/ofproto-batch/intake/flow-listing.c \
	ovs-batch/ofproto-batch/intake/flow-listing.h \
	ovs-batch/ofproto-batch/intake/flow-stats-dump.c \
	ovs-batch/ofproto-batch/intake/flow-stats-dump.h \
	ovs-batch/ofproto-batch/intake/group-dump.c \
	ovs-batch/ofproto-batch/intake/held-barriers.c \
	ovs-batch/ofproto-batch/intake/held-barriers.h \
	ovs-batch/ofproto-batch/intake/monitor-dump.c \
	ovs-batch/ofproto-batch/intake/oversize-notice.c \
	ovs-batch/ofproto-batch/intake/oversize-notice.h \
	ovs-batch/ofproto-batch/intake/sender.c \
	ovs-batch/ofproto-batch/intake/sender.h \
	ovs-batch/ofproto-batch/intake/sst.c \
	ovs-batch/ofproto-batch/intake/sst.h \
	ovs-batch/ofproto-batch/intake/stop-on-error.c \
	ovs-batch/ofproto-batch/intake/stop-on-error.h
