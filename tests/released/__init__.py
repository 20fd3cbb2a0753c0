"""What each release's manuals showed and what it stored, checked from outside. Additions pass.

A probe uses the product as its manuals say, and yields facts, one line each. samples/VERSION/*.txt
hold the facts that a release was the first to give, beside its configs and the files that it
stored. To pin a release, add probes for what it added, put its configs in samples/VERSION, and run
these tests in an environment that has that release installed, with RECORD_RELEASE=VERSION.

Samples are never edited. A deliberate change is a file in changes/, which gives its reason after
"#", and then each fact that goes after "- ", with the one that takes its place after "+ ". A test
that fails prints its lines in that form.
"""
