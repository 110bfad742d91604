"""The `table` corrector: a model of the table itself, which needs no GPU and no download.

A candidate scores p(value | context) x p(dirty | value). `context` estimates the first factor and
`errors` the second; `text` holds what both know about a column's strings.
"""
