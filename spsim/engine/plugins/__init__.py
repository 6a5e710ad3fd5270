"""Users' own code: how it registers, travels and is loaded."""
