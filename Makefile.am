# SPDX-License-Identifier: Apache-2.0
#
# Open vSwitch's own Makefile does the work, in _ovs/obj, from a patched copy
# of its source in _ovs/src.  That Makefile includes our automake.mk.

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

# In EXTRA_DIST, the directory "bench" would be taken for the target below.
dist-hook:
	$(srcdir)/build-aux/copy-source '$(distdir)'

dist-patched:
	@$(OVS_TREE) patch
	@MAKE='$(MAKE)' $(srcdir)/build-aux/dist-patched

distclean-local:
	rm -rf _ovs

check-local: all
	+$(OVS_MAKE) ovs-batch-check

check-quick: all
	+$(OVS_MAKE) ovs-batch-check-quick

check-soak check-clients check-patches: all
	+$(OVS_MAKE) ovs-batch-$@

# Debian's sources, by version.
_ovs/source-3.1:
	$(srcdir)/build-aux/fetch-ovs bookworm $@
_ovs/source-3.5:
	$(srcdir)/build-aux/fetch-ovs trixie $@
_ovs/source-4.0:
	$(srcdir)/build-aux/fetch-ovs forky $@

check-3.1 check-3.5 check-4.0: check-%: _ovs/source-%
	$(srcdir)/build-aux/side-build _ovs/$* --without-dpdk \
	    --with-ovs-source=../source-$*
	+$(MAKE) $(AM_MAKEFLAGS) -C _ovs/$* $(CHECK)
CHECK = check

check-series: _ovs/source-3.1 _ovs/source-3.5 _ovs/source-4.0
	$(srcdir)/build-aux/check-series $^

check-dpdk:
	$(srcdir)/build-aux/side-build _ovs/dpdk --with-dpdk=shared
	+$(MAKE) $(AM_MAKEFLAGS) -C _ovs/dpdk
	$(srcdir)/build-aux/check-dpdk _ovs/dpdk

SANITIZERS = -fsanitize=undefined -fsanitize=address -fsanitize=fuzzer-no-link
SANITIZED_TESTS = -k ovs-batch -k ofproto -k classifier
FUZZ_SECONDS = 60

sanitized:
	$(srcdir)/build-aux/side-build _ovs/sanitized CC=clang \
	    CFLAGS='-O1 -g -fno-sanitize-recover=all $(SANITIZERS)'
	+$(MAKE) $(AM_MAKEFLAGS) -C _ovs/sanitized

check-sanitized: sanitized
	+$(MAKE) $(AM_MAKEFLAGS) -C _ovs/sanitized check \
	    TESTSUITEFLAGS='-j4 $(SANITIZED_TESTS)'
	+OVS_BATCH_SLABS=1 $(MAKE) $(AM_MAKEFLAGS) -C _ovs/sanitized check-quick

fuzz: sanitized
	+$(MAKE) $(AM_MAKEFLAGS) -C _ovs/sanitized/_ovs/obj \
	    ovs-batch/tests/fuzz/fuzz
	$(srcdir)/build-aux/fuzz \
	    _ovs/sanitized/_ovs/obj/ovs-batch/tests/fuzz/fuzz fuzz-results \
	    $(FUZZ_SECONDS) $(PARSERS)

check-debs: dist
	$(srcdir)/build-aux/check-debs $(distdir).tar.gz $(SUITE)

html-local:
	sphinx-build -q -W $(srcdir)/Documentation html

# Upstream's sandbox: a shell with a private switch on the dummy datapath.
# Its -s option cancels an earlier -b.
sandbox: all
	+$(OVS_MAKE) sandbox \
	    SANDBOXFLAGS='-s $(abs_builddir)/_ovs/src -b $(abs_builddir)/_ovs/obj'

lint: all
	+$(OVS_MAKE) ovs-batch-lint

bench: all
	+$(OVS_MAKE) ovs-batch-bench

edit-patches:
	@$(OVS_TREE) edit

save-patches:
	@$(OVS_TREE) save

.PHONY: check-quick check-soak check-clients check-dpdk check-debs
.PHONY: check-3.1 check-3.5 check-4.0 check-series
.PHONY: dist-patched sanitized check-sanitized fuzz
.PHONY: sandbox lint bench edit-patches save-patches check-patches
