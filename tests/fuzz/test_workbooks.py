from contextlib import suppress

import olefile
import pytest
from hypothesis import given

from lshdedup.errors import UnreadableError
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.workbook import xls
from lshdedup.sources.formats.zipped.office import xlsb
from tests.fuzz.support import cut, fuzzed, mutated
from tests.sources.builders import fixture
from tests.sources.formats.binary_workbooks import record, sheet

STREAM = olefile.OleFileIO(fixture("budget.xls")).openstream("Workbook").read()
XLS_TOKENS = [kind.to_bytes(2, "little") + size for kind in xls.Kind for size in (b"\0\0", b"\5\0")]
XLSB_TOKENS = [record(kind, data) for kind in xlsb.Kind for data in (b"", b"\xff" * 9)]


@fuzzed(60)
@given(mutated(STREAM, XLS_TOKENS), mutated(sheet(), XLSB_TOKENS))
def test_any_records_give_details_or_one_of_our_errors(old, new):
    with suppress(UnreadableError):
        assert isinstance(xls.details_of(old, Findings("xls")), list)
    with suppress(UnreadableError):
        assert xlsb.details_of(new, []).styles == []


@fuzzed(20)
@given(cut(STREAM), cut(sheet()))
def test_cut_records_never_pass_for_whole(old, new):
    with pytest.raises(UnreadableError):
        xls.details_of(old, Findings("xls"))
    with pytest.raises(UnreadableError):
        xlsb.details_of(new, [])
