"""How far the local searches trust the estimate of loss, with loops or without.

The estimate freezes every load's current, so that one solved state ranks every move from it.
"""

SHORTLIST = 12  # moves that get a load flow at each step
ESTIMATE_ERROR = 0.02  # of the loss: a move estimated to add more is not tried
MAX_TRIED = 400  # moves at each step when a limit is in the way
ELITE = 8  # local optima of the estimate that get a load flow
ESTIMATED_KICKS_PER_TIE = 30  # of the compiled search on the radial estimate
