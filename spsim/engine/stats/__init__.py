"""From detected symbols to sums that merge by addition, and on to metrics with intervals."""
