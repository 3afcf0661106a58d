CARGO = scripts/with-build-tools cargo
# Empty for Cargo's own place. Not every shell expands the tilde in PREFIX=~/.local.
ROOT = $(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(or $(PREFIX),$(if $(DESTDIR),/usr/local)))

.PHONY: demo build install dist test lint bench findings

## Build target/debug/cutsweep quickly, and run the quickstart sweep. `test` and `lint` share that build.
demo:
	$(CARGO) run --locked --bin cutsweep -- run sweeps/studies/quickstart.yaml

## Build target/release/cutsweep, which is what `install` installs.
build:
	$(CARGO) build --release --locked

## Install cutsweep into ~/.cargo/bin, or with PREFIX=/usr/local into /usr/local/bin.
install:
	$(CARGO) install --locked --force --path . $(if $(ROOT),--no-track --root "$(ROOT)")

## Write a wheel and an archive for any Linux with glibc 2.28 into dist/.
dist:
	scripts/with-python scripts/dist-requirements.txt scripts/with-build-tools scripts/dist

## Run the tests. ARGS narrows them, as in `make test ARGS='--test method trees'`.
test:
	$(CARGO) test --locked --no-fail-fast $(ARGS)

## Check formatting and lints.
lint:
	cargo fmt --all --check
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings

## Time each fast path beside its peer; up to two hours. ARGS picks parts, as in `make bench ARGS=simplex`.
bench: build
# Planning the study downloads its programs. Without them, the benchmark says what it left out.
	-$(if $(filter miplib,$(or $(ARGS),miplib)),$(CARGO) run --release --locked --bin cutsweep -- plan sweeps/studies/miplib.yaml >/dev/null)
	$(if $(filter race,$(or $(ARGS),race)),scripts/with-irace) scripts/with-python benches/requirements.txt $(CARGO) bench --locked --workspace --bench benchmarks -- $(ARGS)

## Make the tables and figures of docs/findings.md again, from docs/data/.
findings:
	UPDATE_DOCS=1 $(CARGO) test --locked --test cli docs::findings
