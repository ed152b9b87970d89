"""What the readers share: from text to rows of words, to columns of numbers, to an instance."""
