"""The fast path's quickest route, for defects with a normal sizing error and random growth.

Depth and growth lie on one even lattice, so a sizing error is a short convolution and needs no table of its own.
Defects may then differ freely in depth, deviation and rate. docs/models/strength.md gives the equations.
"""
