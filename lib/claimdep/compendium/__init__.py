"""What any notebook calls: Paper, printed numbers, verdicts, studies and twins."""

import sys

from claimdep.moved import FormerNames

sys.meta_path.insert(0, FormerNames())
