"""Checks published claims against simulation."""
