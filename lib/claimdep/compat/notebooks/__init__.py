"""Helpers that only the notebooks of earlier releases call, with a module for each paper."""
