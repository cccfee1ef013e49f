# SPDX-License-Identifier: Apache-2.0

# What the classifier calls.  A test compiles these again, with sanitizers.
ovs_batch_cls_sources =
lib_libopenvswitch_la_SOURCES += $(ovs_batch_cls_sources)

lib_libopenvswitch_la_SOURCES += \
	ovs-batch/ofproto-batch/lib/group-parts.c \
	ovs-batch/ofproto-batch/lib/group-parts.h \
	ovs-batch/ofproto-batch/lib/hash-mix.h \
	ovs-batch/ofproto-batch/lib/held-time.h \
	ovs-batch/ofproto-batch/lib/plain-format.c \
	ovs-batch/ofproto-batch/lib/plain-format.h \
	ovs-batch/ofproto-batch/lib/show-reply.c \
	ovs-batch/ofproto-batch/lib/show-reply.h

include ovs-batch/ofproto-batch/lib/tree/automake.mk
include ovs-batch/ofproto-batch/lib/tcam/automake.mk
include ovs-batch/ofproto-batch/lib/match/automake.mk
include ovs-batch/ofproto-batch/lib/memory/automake.mk

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/lib/bridge-command.h \
	ovs-batch/ofproto-batch/lib/histogram.h \
	ovs-batch/ofproto-batch/lib/metrics.c \
	ovs-batch/ofproto-batch/lib/metrics.h \
	ovs-batch/ofproto-batch/lib/setting.c \
	ovs-batch/ofproto-batch/lib/setting.h
