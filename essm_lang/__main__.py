import sys

from essm_lang.cli import main

if __name__ == "__main__":
    sys.exit(main())
