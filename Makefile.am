# SPDX-License-Identifier: Apache-2.0
#
# Open vSwitch's own Makefile does the work, in _ovs/obj, from a patched copy
# of its source in _ovs/src.  That Makefile includes our automake.mk.

EXTRA_DIST = \
	Documentation \
	LICENSE \
	README.md \
	automake.mk \
	bench \
	boot.sh \
	build-aux \
	lib-patches \
	ofproto-batch \
	tests \
	utilities

OVS_TREE = $(srcdir)/build-aux/ovs-tree
OVS_MAKE = $(MAKE) $(AM_MAKEFLAGS) -C _ovs/obj

all-local:
	@$(OVS_TREE) patch
	+$(OVS_MAKE) all

install-exec-local: all
	+$(OVS_MAKE) install

uninstall-local:
	+$(OVS_MAKE) uninstall

clean-local:
	+$(OVS_MAKE) clean

distclean-local:
	rm -rf _ovs

check-local: all
	+$(OVS_MAKE) ovs-batch-check

check-quick: all
	+$(OVS_MAKE) ovs-batch-check-quick

lint: all
	+$(OVS_MAKE) ovs-batch-lint

bench: all
	+$(OVS_MAKE) ovs-batch-bench

edit-patches:
	@$(OVS_TREE) edit

save-patches:
	@$(OVS_TREE) save

.PHONY: check-quick lint bench edit-patches save-patches
