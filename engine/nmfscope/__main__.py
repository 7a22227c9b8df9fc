import sys

from nmfscope.cli import main

sys.exit(main())
