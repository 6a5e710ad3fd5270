"""The LDPC codes of 5G NR: 3GPP TS 38.212, 5.3.2 and 5.4.2, without CRC or segmentation."""
