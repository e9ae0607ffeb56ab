"""From RSF files to QC pictures and pages."""
