"""The paper's formulas: its constants, confidence sets, stability notions and regret terms.

Labels such as eq:Gama1 are those in the source of Abbaszadeh Chekan and Langbort, "Any-Time
Regret-Guaranteed Algorithm for Control of Linear Quadratic Systems".
"""
