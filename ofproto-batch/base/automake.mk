# SPDX-License-Identifier: Apache-2.0

lib_libopenvswitch_la_SOURCES += \
	ovs-batch/ofproto-batch/base/compat.h \
	ovs-batch/ofproto-batch/base/product-version.c \
	ovs-batch/ofproto-batch/base/product-version.h \
	ovs-batch/ofproto-batch/base/subtable-state.h \
	ovs-batch/ofproto-batch/base/subtable.h \
	ovs-batch/ofproto-batch/base/tries.h

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/base/datapath.h \
	ovs-batch/ofproto-batch/base/prefetch.c \
	ovs-batch/ofproto-batch/base/prefetch.h
