"""Models the uplink of a cell-free network, in which many stations serve each user together.

The engine sees one cell. Its one receiver is the processor that fuses all L stations, so that row
l·M + a of a block is antenna a of station l. The model follows Demir, Björnson and Sanguinetti,
"Foundations of User-Centric Cell-Free Massive MIMO" (2021), with SP and hybrid frames added.
"""
