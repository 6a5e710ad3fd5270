"""Models an OFDM slot whose channel changes over time and frequency.

A slot has T symbols of F subcarriers, which make G = TF resource elements, numbered i = tF + f:

    y(i) = Σ_n h_n(i)·(π_n(i) + d_n·x_n(i)) + noise

Each channel is a sum of J known functions of i, with constant weights. The slot is therefore one
block of N·J virtual users.
"""
