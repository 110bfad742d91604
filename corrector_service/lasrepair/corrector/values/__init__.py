"""How people write values: one library for the screen and for both correctors.

Each kind of value reads text into a meaning, learns its column's way of writing, and writes the
meaning back that way. A new kind is one file that follows `kind.Format`, and a line in
`column.KINDS`.
"""
