# SPDX-License-Identifier: Apache-2.0

ovs-batch-lint:
	CC='$(CC)' PYTHON3='$(PYTHON3)' WARNING_FLAGS='$(WARNING_FLAGS)' \
	    '$(srcdir)/ovs-batch/build-aux/lint' '$(srcdir)' \
	    $(DEFS) $(DEFAULT_INCLUDES) $(AM_CPPFLAGS) $(CAPTURE_CPPFLAGS) \
	    $(CPPFLAGS)

ovs-batch-check-patches:
	CC='$(CC)' '$(srcdir)/ovs-batch/build-aux/check-patches' \
	    $(DEFS) $(DEFAULT_INCLUDES) $(AM_CPPFLAGS) $(CPPFLAGS) $(AM_CFLAGS)

.PHONY: ovs-batch-lint ovs-batch-check-patches
