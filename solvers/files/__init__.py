"""Job tables as people save them, and schedules as tables.

Every format becomes a `Grid` of text cells. `layout` finds the table in it, `rows` finds its jobs, and
`numbers` and `times` read their cells, so all formats share one set of rules and messages.
"""
