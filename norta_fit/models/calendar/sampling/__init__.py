"""Sample paths of rates and counts, also given a day's counts so far."""
