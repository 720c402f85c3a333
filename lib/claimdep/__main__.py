"""python -m claimdep is the command line."""

from claimdep.cli import main

main()
