import sys

from ledd.commands.cli import main

sys.exit(main())
