"""One module per model family, on a shared Model and Fit."""
