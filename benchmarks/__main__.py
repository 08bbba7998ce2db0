"""Runs essm and its peers side by side. `make bench` installs them first."""

import argparse

from benchmarks.sections import SECTIONS

by_name = {section.__name__: section for section in SECTIONS}
parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(by_name)}; all by default")
parser.add_argument("--quick", action="store_true", help="small sizes, for tuning")
options = parser.parse_args()
if unknown := set(options.sections) - set(by_name):
    parser.error(f"there is no section {min(unknown)}")
for name in options.sections or by_name:
    by_name[name](options.quick)
