"""Web archives: WARC, and the WET files of text that are made from them.

`framing` finds an archive's records, `payloads` reads what one holds as a document, and `warc` is the format.
"""
