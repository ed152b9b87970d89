"""The QKP as other solvers take it: Pyomo models and the QUBO, built from plain arrays."""
