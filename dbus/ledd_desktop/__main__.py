import sys

from ledd_desktop.cli import main

sys.exit(main())
