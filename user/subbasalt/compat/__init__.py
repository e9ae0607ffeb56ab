"""What earlier releases stored or offered, and the product no longer uses."""
