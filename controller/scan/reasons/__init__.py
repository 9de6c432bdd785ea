"""What Stoker tells an operator: labels, reasons and their chain, and the words of alarms."""
