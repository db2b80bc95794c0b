"""The terms of the cost: written in SymForce, generated, and whitened."""
