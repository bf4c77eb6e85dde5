"""The numerical parts of the methods: draws, factorisations, tails and smoothing."""
