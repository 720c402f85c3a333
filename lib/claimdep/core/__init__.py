"""Model and Fit, the registry of models, and saved fits."""
