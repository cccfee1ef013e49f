# SPDX-License-Identifier: Apache-2.0

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/commit/consolidate.c \
	ovs-batch/ofproto-batch/commit/consolidate.h \
	ovs-batch/ofproto-batch/commit/expiry-pace.c \
	ovs-batch/ofproto-batch/commit/expiry-pace.h \
	ovs-batch/ofproto-batch/commit/insert-rule.h \
	ovs-batch/ofproto-batch/commit/table-version.c \
	ovs-batch/ofproto-batch/commit/table-version.h
