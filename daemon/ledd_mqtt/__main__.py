import sys

from ledd_mqtt.cli import main

sys.exit(main())
