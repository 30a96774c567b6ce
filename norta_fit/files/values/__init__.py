"""From a column of text to numbers, dates, durations or labels, and the lines that are none."""
