# Every target installs what it lacks, and builds outside the checkout (see scripts/env).
WITH_CACHE = . scripts/env &&
DEBUG = "$$CARGO_TARGET_DIR/debug"
RELEASE = "$$CARGO_TARGET_DIR/release"
# What is installed or measured links a RocksDB that is optimised throughout.
release install dist bench: export ROCKSDB_BUILD = full

.PHONY: demo test compat lint site build release install dist bench setup

## The whole story on four local nodes. FILE=export.zip adds your own history.
demo: build
	@$(WITH_CACHE) $(DEBUG)/tapestry demo $${FILE:+"$$FILE"}

test: lint site
	@echo "Testing (over 20 minutes on two cores the first time, then 9)."
	scripts/test

## Holds today's code to the released interfaces, clients and nodes.
compat: build
	@scripts/setup test
	scripts/compat

lint: setup
	@scripts/setup test
	@echo "Linting (over 5 minutes on two cores the first time, then about one)."
	cargo fmt --check
	$(WITH_CACHE) cargo clippy --locked --workspace --all-targets -- -D warnings
	$(WITH_CACHE) cargo clippy --locked -p tapestry --no-default-features -- -D warnings
	$(WITH_CACHE) cargo clippy --locked -p tapestry-guard -p tapestry-import -p tapestry-report --no-default-features -- -D warnings
	scripts/wasm-cargo clippy --locked --profile site -p tapestry-web --features modules --bins --lib -- -D warnings
	$(WITH_CACHE) RUSTDOCFLAGS=-Dwarnings cargo doc --locked --workspace --no-deps --lib
	scripts/lint-other

## The app as WebAssembly, which the next build takes in, and the npm package.
site:
	@echo "Building the site (about 6 minutes on two cores the first time, then seconds)."
	@scripts/build-site

build: setup site
	@echo "Building Tapestry (about 9 minutes on two cores the first time, then seconds)."
	@$(WITH_CACHE) cargo build --locked --workspace

release: site
	@scripts/setup build
	@echo "Building an optimised Tapestry (about 15 minutes on two cores the first time)."
	@$(WITH_CACHE) cargo build --locked --workspace --release

## Puts an optimised `tapestry` in ~/.cargo/bin.
install: site
	@scripts/setup build
	$(WITH_CACHE) cargo install --locked --path cli

## Writes a tarball, a .deb and the npm package into dist/.
dist: release
	$(WITH_CACHE) scripts/dist $(RELEASE)/tapestry dist
	$(WITH_CACHE) npm pack --silent --pack-destination dist "$$TAPESTRY_NPM"

## Measures the ledger beside etcd and anvil, and rewrites docs/performance.md. BENCH=--help for more.
bench: release
	@scripts/install-peers
	$(WITH_CACHE) $(RELEASE)/tapestry-bench run $(RELEASE)/tapestry --cache "$$TAPESTRY_CACHE" $(BENCH)

setup:
	@scripts/setup build
