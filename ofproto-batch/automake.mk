# SPDX-License-Identifier: Apache-2.0

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/bridge.c \
	ovs-batch/ofproto-batch/bridge.h

MAN_FRAGMENTS += ovs-batch/ofproto-batch/unixctl.man

# A folder's code includes only the folders after it.  "make lint" checks.
include ovs-batch/ofproto-batch/intake/automake.mk
include ovs-batch/ofproto-batch/snapshot/automake.mk
include ovs-batch/ofproto-batch/followers/automake.mk
include ovs-batch/ofproto-batch/commit/automake.mk
include ovs-batch/ofproto-batch/lib/automake.mk
include ovs-batch/ofproto-batch/base/automake.mk
