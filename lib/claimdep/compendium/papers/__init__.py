"""What is particular to each paper: its twin, its tables and its figures."""
