"""From a sweep file to validated points. Nothing here starts any work."""
