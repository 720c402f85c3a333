"""Exhibits, the scorecard, data sets, twins and the workflow's jobs."""

import sys

# If this optional package is installed, jsonschema spends two seconds on import building a
# grammar for a format that no schema here uses. Every job and every kernel would pay for it.
if "jsonschema" not in sys.modules and "rfc3987_syntax" not in sys.modules:
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    try:
        import jsonschema  # noqa: F401
    finally:
        del sys.modules["rfc3987_syntax"]
