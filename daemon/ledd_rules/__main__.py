import sys

from ledd_rules.cli import main

sys.exit(main())
