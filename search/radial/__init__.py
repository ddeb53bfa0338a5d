"""Local search among radial plans. Estimates choose what to try; full load flows decide.

An *exchange* moves one loop's open point. A *kick* is a few random exchanges, which take a plan
out of its local optimum. Each search moves the workbench only to a better plan, and says whether
it did.
"""
