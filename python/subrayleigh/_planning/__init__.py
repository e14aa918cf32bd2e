"""What to expect: information, predicted errors and the best split."""
