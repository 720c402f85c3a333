"""Everything that only the programs and files of earlier releases need.

moved         The present names of modules that have moved
former        A stub under each former name
saved_fits    Saved fits, brought up to date as they are read
saved_checks  Whether a saved fit without checksums is whole
plan_tables   Which files of a folder are a plan's tables from 6d5d8d2
blend         The blend of 005adc6, which its saved fits still forecast with
notebooks     Helpers that only released notebooks call
"""

from pathlib import Path


def former_modules(package: str) -> str:
    """The folder of stubs for the modules that have left a package, to add to its `__path__`."""
    return str(Path(__file__).with_name("former") / package.removeprefix("claimdep."))
