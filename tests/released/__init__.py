"""What each release promised, checked from outside. Additions pass; nothing may go or change.

A probe uses the product and yields facts, one line each. samples/VERSION/*.txt hold the facts that
a release gave, beside its configs and the files that it stored. To pin a release, add probes for
what it added, put its configs in samples/VERSION, and run these tests in an environment that has
that release installed, with RECORD_RELEASE=VERSION.
"""
