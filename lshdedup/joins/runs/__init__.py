"""The passages that any documents of a corpus share.

`encoding` has the first stage keep each document's words in order: a `WordStore`.
A window is a run of just the least length. `windows` brings the equal ones together, all of them, so that no
run is missed and the holders of each are counted exactly. `growing` turns them into rows of `PASSAGE`,
by `walking` outwards from each.

`known_runs` is for the searches in which one side is small. It holds that side's windows in a table, and the
other side streams past: to blank out what is ignored, and in `leaks` to find what holds a reference's text.
"""
