"""Tables as text: cells, layout, headings and the roles of columns."""
