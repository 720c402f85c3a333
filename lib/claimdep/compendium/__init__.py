"""What any notebook calls: Paper, printed numbers, verdicts, studies and twins."""
