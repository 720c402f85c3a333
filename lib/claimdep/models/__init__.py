"""One folder per family. `catalogue` gathers them; the other modules are pieces they share."""
