"""Implements 5G NR's LDPC codes (3GPP TS 38.212, 5.3.2, 5.4.2), without CRC or segmentation."""
