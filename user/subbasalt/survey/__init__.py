"""Files of a survey: SEG-Y, trace headers, sorting, tables, and RSF with its units understood."""
