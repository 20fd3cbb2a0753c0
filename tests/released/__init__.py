"""What release 0.1.0 promised, checked from outside. Additions pass; nothing may go or change.

A probe uses the product and yields facts, a line each. samples/*.txt hold the facts that the
release gave, and samples/ its configs and state too. To pin a release, run the tests in its
environment with RECORD_RELEASE=1.
"""
