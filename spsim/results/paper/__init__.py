"""Published claims, each checked against simulation."""
