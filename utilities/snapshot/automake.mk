# SPDX-License-Identifier: Apache-2.0

bin_PROGRAMS += utilities/ovs-snapshot
utilities_ovs_snapshot_SOURCES = \
	ovs-batch/utilities/snapshot/contents.c \
	ovs-batch/utilities/snapshot/contents.h \
	ovs-batch/utilities/snapshot/ovs-snapshot.c
utilities_ovs_snapshot_LDADD = \
	ovs-batch/utilities/libcommon.la \
	ofproto/libofproto.la \
	lib/libopenvswitch.la
man_MANS += ovs-batch/utilities/snapshot/ovs-snapshot.8
MAN_ROOTS += ovs-batch/utilities/snapshot/ovs-snapshot.8.in
CLEANFILES += ovs-batch/utilities/snapshot/ovs-snapshot.8

# Upstream's rule for a man page does not make the directory that it goes in.
ovs-batch/utilities/snapshot/ovs-snapshot.8: | \
		$(utilities_ovs_snapshot_OBJECTS)
