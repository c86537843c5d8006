"""Generate the parts of docs/reference that come from the code.

Each page is written by hand, apart from the parts between `<!-- begin NAME -->` and `<!-- end -->`.
`python -m docs.tools.reference` rewrites those parts.
"""
