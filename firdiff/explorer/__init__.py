"""The design page: a local server, and a page that only draws what the library works out."""
