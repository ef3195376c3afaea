"""The suites of `boxloc bench`: one module each, whose `main` is a Typer command."""
