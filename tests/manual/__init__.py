"""What makes the manual: the pages that come from the code, the pictures from the flows, and the site."""
