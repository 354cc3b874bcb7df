"""One machine, release dates, and any cost that does not fall as a job ends later.

This is successive sublimation dynamic programming, after Tanaka and Fujikuma (J. Scheduling 15, 2012). A
schedule is a path through nodes "job j ends at time t". The rule that each job occurs once is relaxed and
priced, which gives a bound. Nodes that lie on no path cheaper than the best schedule are removed, and then
the rule is put back for one job after another. The families that use it are the public surface.
"""
