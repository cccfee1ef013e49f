# SPDX-License-Identifier: Apache-2.0

# Stock gets the compiler and options that this build has.
../stock/.built:
	rm -rf ../stock
	cp -pR ../pristine ../stock
	options=$$(./config.status --config) && cd ../stock && ./boot.sh && \
	    eval "./configure $$options"
	$(MAKE) -C ../stock
	touch $@

ovs-batch-bench: ../stock/.built
	PYTHONPATH='$(srcdir)/ovs-batch/tests' PYTHONDONTWRITEBYTECODE=1 \
	    $(PYTHON3) '$(srcdir)/ovs-batch/bench/run.py' \
	    --ours=. --stock=../stock --output=../../bench-results $(BENCHFLAGS)

.PHONY: ovs-batch-bench
