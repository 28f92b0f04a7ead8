export PATH := $(HOME)/.cargo/bin:$(PATH)

.PHONY: demo test setup build install bench

# Analyses a 64-cell SRAM column on all cores.
demo: build
	cargo run --release --locked --quiet -- yield sram-column

test: setup
	cargo test --locked

# Installs what the build and the tests need, if it is missing.
setup:
	scripts/setup.sh test

build:
	scripts/setup.sh build
	cargo build --release --locked

install:
	scripts/setup.sh build
	cargo install --locked --path .

bench: setup
	cargo bench --locked
