"""Yes/no and categorical exposures: their chances, policies, closed-form weights and support."""
