"""Tables as text, HTML, LaTeX and CSV, and the look of figures."""
