"""Learning the far part of the outcome model, by averaging over kernels."""
