import sys

from ledd_ddp.cli import main

sys.exit(main())
