"""The one reader for every table that users give us. docs/input-files.md lists what it accepts.

`table.read_table` finds the cells; `numbers` and `times` read a column of them. Each step adds what
it finds wrong to the table's `findings`, so that the user hears of all of it at once.
"""
