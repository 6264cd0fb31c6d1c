"""The stages for a policy that undoes an exposure which stays once it starts."""
