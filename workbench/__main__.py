"""`python -m workbench`, for when the command is not on the PATH."""

from workbench.cli.main import main

main()
