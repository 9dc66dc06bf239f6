"""A third back end, for looking only: a page as HTML, with its charts as SVG."""
