PREFIX ?= /usr/local
CARGO ?= cargo
FEATURES := --features lclean-cli/linked-cvc5
LCLEAN := $(CURDIR)/target/release/lclean

.PHONY: build demo quick test fuzz lint bench soundness dist install clean

build:
	@scripts/setup build
	$(CARGO) build --release --locked $(FEATURES) -p lclean-cli

demo: build
	cd examples/ring && "$(LCLEAN)" init && "$(LCLEAN)"

quick:
	@scripts/setup build
	$(CARGO) test --locked $(FEATURES) --workspace --exclude lclean-tests --lib --bins

fuzz:
	@scripts/setup build
	FUZZ_SECONDS=$(or $(SECONDS),600) $(CARGO) test --release --locked $(FEATURES) --workspace --lib --bins -- --nocapture fuzz_

test: build
	@scripts/setup test
	$(CARGO) test --release --locked $(FEATURES) --workspace
	python3 bench/soundness.py --quick

lint:
	@scripts/setup lint
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked $(FEATURES) --workspace --all-targets -- -D warnings
	$(CARGO) clippy --locked -p lclean-cli -- -D warnings
	shellcheck .ci/run scripts/* examples/sharding/*.sbatch
	shellcheck --shell=bash --exclude=SC2016,SC2086,SC2103,SC2119,SC2120,SC2164 tests/scenarios/*.sh tests/scenarios/*/*.sh
	.deps/linters/bin/ruff check .
	.deps/linters/bin/ruff format --check .
	.deps/linters/bin/mypy --strict bench
	tsc --noEmit --allowJs --checkJs --strict --target es2020 --lib es2020,dom,dom.iterable lclean-cli/src/formats/html/script.js

bench: build
	@scripts/setup bench
	python3 bench/bench.py $(ARGS)

soundness: build
	@scripts/setup test bench
	python3 bench/soundness.py $(ARGS)
	$(CARGO) test --release --locked $(FEATURES) --workspace -- --ignored

dist: build
	scripts/package archive

install: build
	scripts/package install "$(DESTDIR)$(PREFIX)"

clean:
	$(CARGO) clean
