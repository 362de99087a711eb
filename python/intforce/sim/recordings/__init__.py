"""Files over the burst link, and the recordings that carry them.

Behind ``intforce send`` and ``intforce receive``; docs/files.md gives the formats.
"""
