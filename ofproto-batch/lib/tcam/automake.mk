# SPDX-License-Identifier: Apache-2.0

lib_libopenvswitch_la_SOURCES += \
	ovs-batch/ofproto-batch/lib/tcam/batch.c \
	ovs-batch/ofproto-batch/lib/tcam/batch.h \
	ovs-batch/ofproto-batch/lib/tcam/graph.c \
	ovs-batch/ofproto-batch/lib/tcam/graph.h \
	ovs-batch/ofproto-batch/lib/tcam/image.c \
	ovs-batch/ofproto-batch/lib/tcam/image.h \
	ovs-batch/ofproto-batch/lib/tcam/optimal.c \
	ovs-batch/ofproto-batch/lib/tcam/optimal.h \
	ovs-batch/ofproto-batch/lib/tcam/planner-dp.c \
	ovs-batch/ofproto-batch/lib/tcam/planner-fastup.c \
	ovs-batch/ofproto-batch/lib/tcam/planner-overlap.c \
	ovs-batch/ofproto-batch/lib/tcam/planner-priority.c \
	ovs-batch/ofproto-batch/lib/tcam/planner-two-way.c \
	ovs-batch/ofproto-batch/lib/tcam/planner.h \
	ovs-batch/ofproto-batch/lib/tcam/slot-block-avx2.c \
	ovs-batch/ofproto-batch/lib/tcam/slot-block.c \
	ovs-batch/ofproto-batch/lib/tcam/slot-block.h \
	ovs-batch/ofproto-batch/lib/tcam/slot-index.c \
	ovs-batch/ofproto-batch/lib/tcam/slot-index.h \
	ovs-batch/ofproto-batch/lib/tcam/slots.c \
	ovs-batch/ofproto-batch/lib/tcam/slots.h \
	ovs-batch/ofproto-batch/lib/tcam/spread.c \
	ovs-batch/ofproto-batch/lib/tcam/spread.h \
	ovs-batch/ofproto-batch/lib/tcam/tcam-private.h \
	ovs-batch/ofproto-batch/lib/tcam/tcam.c \
	ovs-batch/ofproto-batch/lib/tcam/tcam.h \
	ovs-batch/ofproto-batch/lib/tcam/write-log.c \
	ovs-batch/ofproto-batch/lib/tcam/write-log.h
