"""A run as one HTML file, for a reader who will not run anything.

page      The order of the parts, and the opening summary
findings  Whether the papers' findings hold on other portfolios
papers    A paper's exhibits, with their verdicts, data and files
origins   The provenance
"""
