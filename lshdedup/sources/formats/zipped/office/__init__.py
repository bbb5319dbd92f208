"""Word, PowerPoint and Excel files.

Each has a reader that knows which parts to read, and in which order. All hand parts that hold paragraphs or
drawings to a `Story`, which follows their links to pictures, charts and embedded files.
"""
