"""From a log of arrivals to counts, and from counts to arrival times.

A call centre's demand is modelled as the number of arrivals in each period of the day. Those
numbers vary more than a Poisson process allows, and a busy morning predicts a busy afternoon.
`count_arrivals` gives a row for each day, which `Norta` takes as one random vector, or a row for
each period, which `Varta` takes as a series. `unusual_days` points out the holidays and outages
that would distort either.

`ArrivalProcess` goes back from such a model to times. Given their number, the arrivals of a Poisson
process are uniform over their period, so it samples the counts and spreads each in that way.
`simulate_queue` shows what a log's calls, real or drawn, do to a queue.
"""

from norta_fit.arrivals.counting import count_arrivals
from norta_fit.arrivals.process import Arrival, ArrivalProcess
from norta_fit.arrivals.queue import simulate_queue
from norta_fit.arrivals.unusual import unusual_days

__all__ = ["Arrival", "ArrivalProcess", "count_arrivals", "simulate_queue", "unusual_days"]
