"""`python -m boxloc` is the `boxloc` command."""

from boxloc.cli import main

main()
