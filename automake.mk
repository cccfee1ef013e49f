# SPDX-License-Identifier: Apache-2.0
#
# Included by Open vSwitch's Makefile.am, which sees our directories under
# "ovs-batch/".

AM_CPPFLAGS += -I $(top_srcdir)/ovs-batch

include ovs-batch/ofproto-batch/automake.mk
include ovs-batch/utilities/automake.mk
include ovs-batch/tests/automake.mk
include ovs-batch/bench/automake.mk
include ovs-batch/build-aux/automake.mk
