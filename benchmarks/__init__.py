"""Speed and size, measured against bare libraries in the same run."""
