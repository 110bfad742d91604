"""The LLM's review of a table: what its columns hold, and what its doubtful cells should be.

Start with `reviewer.Reviewer`.
"""
