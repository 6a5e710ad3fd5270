"""Decides what each user sends: the frame, the pilots, the partition and the powers."""
