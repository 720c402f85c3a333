"""Every model that a portfolio supports, compared on its last period."""
