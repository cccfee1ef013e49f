# SPDX-License-Identifier: Apache-2.0

ofproto_libofproto_la_SOURCES += \
	ovs-batch/ofproto-batch/followers/bridge-tcams.c \
	ovs-batch/ofproto-batch/followers/bridge-tcams.h \
	ovs-batch/ofproto-batch/followers/bridge-trees.c \
	ovs-batch/ofproto-batch/followers/bridge-trees.h \
	ovs-batch/ofproto-batch/followers/table-tcam.c \
	ovs-batch/ofproto-batch/followers/table-tcam.h \
	ovs-batch/ofproto-batch/followers/tcam-job.c \
	ovs-batch/ofproto-batch/followers/tcam-job.h

include ovs-batch/ofproto-batch/followers/megaflows/automake.mk
