"""The marginal distributions of counts and claim sizes, and what modifies them."""
