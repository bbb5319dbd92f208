"""Files that hold many documents: reading them in batches, and copying them without some."""

from lshdedup.sources.records.detect import record_format
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import WHOLE, Piece, Records

__all__ = ["WHOLE", "Piece", "RecordFile", "Records", "record_format"]
