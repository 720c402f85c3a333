"""Every model that a portfolio supports, compared on every period that has a history."""
