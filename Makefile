PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs pictures validate benchmarks

demo: .venv/ready
	$(BIN)/python -c "import networkx as nx; nx.write_edgelist(nx.les_miserables_graph(), '.venv/les-miserables.txt', data=False)"
	$(BIN)/pgfkit analyze .venv/les-miserables.txt --transmissibility 0.05 --seed 1

test: .venv/ready
	$(BIN)/python -m pytest -q -n auto
	$(BIN)/python -m validation --quick

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/ready
	$(BIN)/python -m mkdocs build --strict

pictures: .venv/ready
	$(BIN)/python -m tests.docs.pictures

validate: .venv/ready
	$(BIN)/python -m validation

benchmarks: .venv/ready
	$(BIN)/python -m pip install -q -e ".[benchmarks]"
	$(BIN)/python -m validation.benchmarks

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@
