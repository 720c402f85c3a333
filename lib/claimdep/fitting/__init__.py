"""Model and Fit: parameters, the maximiser, intervals and saved fits."""
