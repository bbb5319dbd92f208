"""Running `filter`, and looking at what it wrote."""

from lshdedup import Observer, Search


class Listener(Observer):
    def __init__(self, on_writing=lambda: None):
        self.warnings, self.on_writing = [], on_writing

    def warn(self, message, repeated=False):
        self.warnings.append(message)

    def begin(self, activity, total, unit):
        if activity == "Writing":
            self.on_writing()


def filtered(sources, output, groups=None, **options):
    """Each removed id with its keeper and similarity."""
    with Search(sources, **options) as search:
        rows = [row for batch in search.filter(output, groups) for row in batch.to_pylist()]
    return {row["id"].decode(): (row["keep"].decode(), row["similarity"]) for row in rows}


def tree(root):
    return {
        path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*") if path.is_file()
    }


def annotated(sources, output, groups=None, **options):
    """The warnings."""
    with Search(sources, observer=(listener := Listener()), **options) as search:
        search.annotate(output, groups)
    return listener.warnings
