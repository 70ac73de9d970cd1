"""A policy as a paper states it, in LaTeX. In reading order:

symbols      a name as mathematics
recording    the policy's formulas, with each integral, sum, mean, root and phase kept whole
operations   each recorded operation in SymPy
formulas     the equations, whose long or repeated parts have lines of their own
printer      an expression in LaTeX, and its width
document     the table of notation, and the text around the equations

`operations`, `formulas` and `printer` need SymPy, which is an extra.
"""
