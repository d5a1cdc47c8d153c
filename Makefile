PYTHON ?= python3
BIN := .venv/bin
PROGRAMS ?= 5000
SWIPL_WASM ?= 8.0.5
FIRST_SEED ?= 0
KIND ?= chr

# $(call need,TEST,PACKAGE): install a Debian package unless the test passes, or say how to.
define need
{ $(1); } >/dev/null 2>&1 || { \
    if [ "$$(id -u)" = 0 ]; then as_root=; elif sudo -n true 2>/dev/null; then as_root=sudo; else as_root=none; fi; \
    if [ "$$as_root" != none ] && command -v apt-get >/dev/null; then \
        $$as_root apt-get update -qq && \
        $$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(2); \
    else \
        echo "$(2) is missing. Run: sudo apt-get update && sudo apt-get install $(2)" >&2; false; \
    fi; }
endef

.PHONY: demo test quick golden lint bench differential newest prolog clean

demo: .venv/installed prolog
	@mkdir -p build
	$(BIN)/chr2devil examples/paper/exchange_sort.pl -o build/devil.pl
	swipl -q -g "vicious(r, 100000, Outcome), print(Outcome), nl" -t halt build/devil.pl
	$(BIN)/chr2devil run examples/paper/exchange_sort.pl --steps 3 --trace
	$(BIN)/chr2devil check examples/rebuild.pl --fail-on never
	$(BIN)/chr2devil fix examples/rebuild.pl

test: .venv/developing prolog
	@$(call need,command -v chromium || command -v chromium-browser,chromium) || echo "The browser test is skipped."
	$(BIN)/pytest -q -n auto

quick: .venv/developing prolog
	$(BIN)/pytest -q -n auto -m "not slow"

golden: .venv/developing prolog
	$(BIN)/pytest -q -n auto -m golden --update-golden

lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/developing prolog
	$(BIN)/python -m compileall -q chr2devil
	$(BIN)/python tests/benchmark.py --drivers $(DRIVERS) --large $(LARGE)

differential: .venv/developing prolog
	cd tests && ../$(BIN)/python -m differential $(FIRST_SEED) $(PROGRAMS) --language $(KIND)

newest: .venv/developing prolog
	@$(call need,command -v npm,npm)
	npm install --silent --no-save --ignore-scripts --prefix build/newest swipl-wasm@$(SWIPL_WASM)
	cd tests && ../$(BIN)/python -m newest ../build/newest/node_modules/swipl-wasm

prolog:
	@$(call need,command -v swipl,swi-prolog-nox)

clean:
	rm -rf .venv build dist examples/build

.venv/installed: pyproject.toml
	@$(call need,$(PYTHON) -c "import ensurepip",python3-venv)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	@touch $@

.venv/developing: .venv/installed
	$(BIN)/pip install -q -e ".[dev]"
	@touch $@
