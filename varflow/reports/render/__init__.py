"""Tables, charts and headings, as HTML pages and Excel workbooks."""
