"""The outcomes that have a series system each. Wherever they are an axis of an array, it is the first.

A burst is a failure by pressure, and a rupture is a burst that runs along the pipe. A leak is a defect that reaches
the leak depth without bursting. `ANY` is a burst or a leak.
"""

OUTCOMES = ("any", "burst", "leak", "rupture")
ANY, BURST, LEAK, RUPTURE = range(len(OUTCOMES))
