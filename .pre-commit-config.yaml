# The tools come from the active environment, so that their versions are those in pyproject.toml.
repos:
  - repo: local
    hooks:
      - { id: ruff-check, name: ruff check, entry: ruff check ., language: system, pass_filenames: false }
      - { id: ruff-format, name: ruff format, entry: ruff format --check ., language: system, pass_filenames: false }
      - { id: import-linter, name: import-linter, entry: lint-imports, language: system, types: [python], pass_filenames: false }
      - { id: mypy, name: mypy, entry: mypy, language: system, types: [python], pass_filenames: false }
