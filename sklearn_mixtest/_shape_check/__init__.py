"""The shape check: do fewer groups of another shape explain the data as well?"""
