"""Web archives: WARC, and the WET files of text that are made from them.

`warc` is the format. `framing` finds an archive's records, `payloads` reads what one holds as a document, and
`splitting` cuts a large archive into pieces.
"""
