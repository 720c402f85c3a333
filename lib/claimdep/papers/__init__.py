"""One folder per paper: its twin, its exhibits and the evidence for its verdicts."""
