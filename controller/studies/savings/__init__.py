"""The saving that a log or a history shows: from the two arms of a trial, or against a weather baseline."""
